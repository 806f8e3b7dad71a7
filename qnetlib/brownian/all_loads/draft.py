"""Linear response of a network to its departures: a first, dense version."""

# ruff: noqa
# mypy: ignore-errors
import numpy as np
from qnetlib.brownian.all_loads.isolated import Isolated

D = dict(
    gp=0.5,
    gm=1.0,
    g0=1.0,
    eta=1.0,
    h=0.9,
    f=0.15,
    f0=0.01,
    cond=0.0,
    src=1.0,
    tol=2e-3,
    n=130,
    dbg=0,
    gt=0.0,
    ww=1.0,
    fc=0.0,
    eta2=0.0,
    ce=1.0,
    cj=1.0,
    npk=1.0,
    dl=1.0,
    wp=1.0,
)


def soft(r, f):
    return np.logaddexp(0, r / f) / np.logaddexp(0, 1 / f)


def anderson(F, x, tol, it=40):
    X = []
    R = []
    for i in range(it):
        y, out = F(x)
        r = y - x
        if abs(r).max() < tol:
            break
        X = [*X[-5:], x]
        R = [*R[-5:], r]
        if len(X) > 1:
            dR = np.diff(R, axis=0)
            dX = np.diff(X, axis=0)
            g = np.linalg.lstsq(dR.T, r, rcond=1e-6)[0]
            st = 0.8 * r - g @ (dX + 0.8 * dR)
        else:
            st = 0.8 * r
        x = x + st / max(1, abs(st).max())
    return out


def solve(net, **o):
    o = D | o
    S = Isolated.of(net)
    L = net.layout
    K = len(S.mean)
    lam = S.rate
    m = S.mean
    c2 = S.scv
    st = S.station
    fifo = S.fifo
    same = st[:, None] == st
    I = np.eye(K)
    up = 1.0 * (same & (S.rank[None, :] <= S.rank[:, None]))
    hi = same & (S.rank[None, :] < S.rank[:, None])
    prev = S.above(I).T
    own = I if fifo else up
    rho = S.load
    sig = S.level_load
    R = S.level_residual
    W0 = S.waiting
    Q0 = W0 + rho
    dl = 1 - sig
    al = (1 - c2) / 2
    d2 = np.where(c2 > 1, (1 + c2) / 2, al)
    d1 = d2 + (1 + c2) / 2
    if fifo:
        CJ0 = same * lam[:, None] * lam * (m[:, None] - m)
    else:
        CJ0 = hi * lam[:, None] * ((not S.preemptive) * m[:, None] * lam - Q0)
        CJ0 = (CJ0 - CJ0.T) * o["cj"]
    CE = lam[:, None] * (up * rho * S.stretch if S.preemptive else same * rho) * o["ce"]
    Pt = L.routing.toarray().T
    pool = S.pooling ** o["wp"]
    multi = S.servers.max() > 1
    lo = 0.03 / max(
        (R / sig / dl**2).max() * np.bincount(st).max(), (m * S.servers).sum(), 1 / net.arrival_rate
    )
    hi_ = 20 / m.min()
    w = np.exp(np.arange(np.log(lo), np.log(hi_) + o["h"], o["h"]))
    wt = w * o["h"] / np.pi
    wt[[0, -1]] /= 1 - np.exp(-o["h"])
    s = 1j * w[:, None]
    s3 = s[:, :, None]

    def ren(ca, u):
        aa = (1 - ca) / 2
        if ca < 0.5:
            p0 = 3 / (1 - 2 * ca)
            return 2 * (-(p0 + u) / (p0 / aa + p0 * u + u * u)).real
        return 2 * (-aa / (1 + u * (aa if ca < 1 else (1 + ca) / 2))).real

    E = []
    Sa = []
    for so in net.sources:
        e = np.zeros(K)
        e[list(so.classes)] = so.shares
        a0 = 1 / so.time.mean
        E.append(e)
        Sa.append(a0 * ren(so.time.scv, s[:, 0] / a0))
        if so.cycle:
            for k, p in zip(so.classes, so.shares):
                E.append(I[k] - e)
                Sa.append(a0 * p * ren(0, s[:, 0] / a0 / (e @ e)))
    E = np.array(E).T
    Sa = np.array(Sa).T[:, None, :]

    def tr(z):
        den = 1 + z * (d1 + d2 * z)
        return (1 + (d1 - 1) * z) / den, (1 + d2 * z) / den, al / den

    split = np.diag(lam / sig) if fifo else (I - prev) / m[:, None]
    lower = hi.T * (S.holdup / rho)
    blocked = lower.any()
    U0 = S.level_sum(m * W0)
    V0 = R / dl
    mask = same if fifo else hi
    scale = (
        np.broadcast_to(R[:, None] * (1 if not fifo else rho / sig), (K, K))[mask]
        if fifo
        else np.broadcast_to(R, (K, K))[mask]
    )
    corr = net.products[0].correlation

    def step(xx):
        lr = xx[:K]
        c = np.zeros((K, K))
        c[mask] = xx[K:] * scale
        ratio = np.exp(lr)
        Xe = (ratio - 1) * R
        if fifo:
            a = (lam / sig)[:, None] * c / m
        else:
            a = split @ c @ split.T
        CJ = CJ0 + o["src"] * (a - a.T)
        g = np.exp(lr * np.where(lr > 0, o["gp"], o["gm"])) * (1 + (o["g0"] - 1) * sig)

        def ker(x):
            bq = dl - s * x
            rt = np.sqrt(bq * bq + 4 * x * s)
            rt = np.where((rt / (1 + sig + s * x)).real < 0, -rt, rt)
            return np.where(abs(rt + bq) > abs(rt - bq), 2 * s / (rt + bq), (rt - bq) / (2 * x))

        x = R / sig * g
        th = ker(x)
        H0 = dl * th / s
        Hc = H0 + o["cond"] * ((H0 - dl) / sig - H0)
        b, be, de = tr(th[:, :, None] * m)
        BJ = up * m * H0[:, :, None] * be
        BE = up * m * Hc[:, :, None] * de
        thm = s + 0 * m if not S.preemptive else np.where(S.stretch > 1, S.above(th), s)
        b1, be1, de1 = tr(thm * m)
        ph = (b1 / be1)[:, :, None]
        if fifo:
            Ww = dl + sig / (1 + s * R / sig * ratio ** o["ww"] / dl)
            sh = (rho / sig)[:, None]
            TJ = sh * (BJ - same * (Ww * m * be1)[:, None, :]) + I * (Ww * m * be1)[:, None, :]
            TE = sh * (BE - same * (m * de1)[:, None, :]) + I * (m * de1)[:, None, :]
            pp = ph / m[:, None]
        else:
            TJ = (I - prev) @ BJ
            TE = (I - prev) @ BE
            pp = np.where(I > 0, ph, 1) / m[:, None]
        DJ = pp * TJ
        DE = pp * TE + I * (b1 - be1 - de1 * b1 / be1)[:, None, :]
        dly = 1
        pw = pool[:, None]
        T = DJ
        if multi:
            dly = tr(s * m * (S.servers - 1) * o["dl"])[0][:, :, None]
            T = pw * dly * DJ + I * ((1 - pool) * tr(s * m * S.servers)[0])[:, None, :]
        Gf = np.linalg.inv(I - Pt @ T)
        G = Gf @ Pt

        def resp(A, T0=0, W=0 * I, extra=0):
            Tt = TJ @ A + T0
            work = m[:, None] * A
            Vc = (work + (W if np.ndim(T0) else 0) - Tt) / s3
            return own @ (work + extra), Vc, Tt

        Y = np.zeros(K)
        Z = np.zeros((K, K))
        Kb = np.zeros((K, K))

        def cov(a, b):
            return np.tensordot(wt, (a @ b.conj().transpose(0, 2, 1)).real, 1)

        VA = 0
        TV = 0
        TA = 0

        def add(p, q, wgt=1):
            nonlocal VA, TV, TA
            VA = VA + cov(p[1] * wgt, q[0])
            TV = TV + cov(p[2] * wgt, q[1])
            if blocked:
                TA = TA + cov(p[2] * wgt, q[0])

        imp = own @ (m[:, None] * Pt)
        a1 = resp(G)
        a1 = (a1[0] - imp, *a1[1:])
        W = m[:, None] * CJ.T + (m * al)[:, None] * CE.T
        a2 = resp(G @ (pw * dly * (DJ @ CJ.T + DE @ CE.T)), pw * (TJ @ CJ.T + TE @ CE.T), pw * W)
        add(a1, a2)
        add(a2, a1)
        VA = VA + (pw * W) @ imp.T
        if blocked:
            TA = TA - (same * rho[:, None] * lam * pw) @ imp.T
        a = resp(Gf @ E)
        add(a, a, Sa)
        H = H0 / (1 + x * th)
        N = np.sqrt(np.maximum(H.real - abs(H) ** 2, 0))
        v = 2 * (Xe * rho / sig if fifo else Xe - prev @ Xe)
        v = v * np.where(lr > 0, o["eta"], o["eta"] + o["eta2"])
        Tn = m[:, None] * (split @ (N[:, :, None] * up))
        a = resp(G @ (np.sqrt(pw) * Tn / m[:, None]), np.sqrt(pw) * Tn)
        add(a, a, v)
        if corr:
            sd = L.mean * np.sqrt(L.scv) * m / L.mean
            Cv = np.tril(np.array(corr) * np.outer(sd, sd) * lam, -1)
            lg = np.cumsum(np.log(1 + s * (Q0 / lam)), 1)
            lag = (
                np.exp(
                    np.where(
                        Cv != 0, lg[:, None, :] - (lg - np.log(1 + s * Q0 / lam))[:, :, None], 0
                    )
                )
                / (1 + s * m / 2)[:, None, :]
            )
            Tw = m[:, None] * (split @ (H0[:, :, None] * up))
            if fifo:
                Tw = Tw + (I - same * (rho / sig)[:, None]) * Ww[:, None, :]
            Dw = (Tw - I * (Ww[:, None, :] if fifo else 1)) / m[:, None]
            a = resp(G @ (pw * Dw), Tw, I, I)
            b = tuple(z @ (Cv * lag) for z in a)
            add(a, b)
            add(b, a)
        Y = np.diag(up @ VA)
        Z = up @ TV @ own.T
        Bk = lower @ TA * o["npk"] if blocked else 0 * I
        X = up @ Y if fifo else Y + np.diag(Bk)
        r = soft(1 + X / dl / U0, o["f"] * dl + o["f0"])
        dV = (r - 1) * U0
        if fifo:
            dW = lam * (dV - X / dl * 0) + Y / m
            dW = dW - lam * (up @ (m * dW) - dV) / sig
            cn = dl[:, None] * m * dW - Z
            cn = cn - (cn * same).sum(1)[:, None] * rho / sig
        else:
            dW = (dV - prev @ dV) / m
            cn = dl[:, None] * dV - Bk - Z
        Wq = np.maximum(W0 + dW, 0)
        if o["dbg"]:
            print(Wq)
        return np.r_[np.log(np.maximum(1 + dV / V0, 1e-3)), cn[mask] / scale], S.queue_lengths(Wq)

    return anderson(step, np.zeros(K + mask.sum()), o["tol"])
