"""The compiled event loop. It reads its random numbers from tapes and allocates nothing."""
