"""The state-space model as one joint Gaussian, built from its documented equations.

A random vector is an array whose first column is its mean, and whose others are its loadings on
independent standard normals.
"""

import numpy as np
import pandas as pd
from scipy import stats

from rrr_sm.private.statespace.engine.equations import INITIAL_SD


class Joint:
    def __init__(self, data, options, params, growth_measure):
        self.p, self.options, self._used = params, options, 1
        self.book = pd.DataFrame(data["book"])
        self.companies, (self.rows, self.n) = list(self.book.columns), self.book.shape
        self.economic = ["inflation"] * ("economic" in options)
        self.names = self.companies + self.economic
        self.level = options.get("form") == "level"
        self.width = 1 + (self.rows + 6) * (3 * self.n + 1) + self.rows * self.n
        self.observations, self.values = [], []
        self._read(data, growth_measure)
        self._build()

    def _read(self, data, growth_measure):
        def table(name):
            return pd.DataFrame(data[name]).to_numpy()

        last = self.book.shift().to_numpy()
        self.b, self.delta = self.book.to_numpy() / last - 1, table("dividend") / last
        self.g, self.anchors = growth_measure[:, : self.n], table("anchor")
        self.c = np.zeros((self.rows, 1))
        if "benchmark" in self.options:
            self.c = np.log(self.options["benchmark"].to_numpy())[:, None]
        self.x = pd.DataFrame({"const": 1.0}, self.book.index)
        if "exog" in self.options:
            self.x["x"] = self.options["exog"]
        self.psi = list(self.x.columns)
        for lag in range(1, 1 + self.options.get("order", 1) * len(self.economic)):
            self.x[f"L{lag}.inflation"] = self.options["economic"].shift(lag)
        self.seen = self.x.notna().all(axis=1).to_numpy() & np.isfinite(self.b + self.delta).all(1)
        self.x = self.x.fillna(self.x[self.seen].mean())

    def normal(self, cov):
        root = np.linalg.cholesky(cov) if np.ndim(cov) else np.sqrt(cov) * np.eye(self.n)
        out = np.zeros((len(root), self.width))
        out[:, self._used : self._used + len(root)] = root
        self._used += len(root)
        return out

    def fixed(self, values):
        return np.outer(np.ones(self.n) * values, np.eye(1, self.width))

    def matrix(self, prefix, names):
        if len(names) == 1:
            return np.array([[self.p[f"{prefix}sigma2"]]])
        get = self.p.get
        return np.array(
            [
                [get(f"{prefix}cov.{a}.{b}", get(f"{prefix}cov.{b}.{a}")) for a in names]
                for b in names
            ]
        )

    def effect(self, prefixes, row):
        return np.array([sum(self.p[p + term] * v for term, v in row.items()) for p in prefixes])

    def special(self, d):
        if not d.passthrough:
            return np.zeros_like(self.g)
        g = self.g[self.seen]
        sd = np.maximum(stats.median_abs_deviation(g, scale=1 / 1.4826), d.profit_sd)
        off = self.g - np.median(g, axis=0)
        excess = np.sign(off) * np.maximum(np.abs(off) - 2 * sd, 0)
        return np.nan_to_num(excess - excess[self.seen].mean(axis=0))

    def _build(self):
        d, n, q = self.options["dynamics"], self.n, self.options.get("state_order", 1)
        ratios = [f"ratio.{name}." if n > 1 else "ratio." for name in self.companies]
        own = [f"{name}." if len(self.names) > 1 else "" for name in self.names]
        if d == "estimate":
            first = self.fixed([self.p[f"{r}initial"] for r in ratios])
            z = [
                first + self.normal(INITIAL_SD["level" if self.level else "log"] ** 2)
                for _ in range(q)
            ]
        else:
            mu, j = self.fixed(d.mean) + self.normal(d.mean_sd**2), self.special(d)
            z = [mu + self.normal(d.volatility**2 / (1 - d.persistence**2))]
            r = self.normal(d.profit_sd**2)
        for t in range(1, self.rows):
            x, errors = self.x.iloc[t], self.normal(self.matrix("", self.names))
            rate, e = self.effect(own[:n], x[self.psi]), errors[:n]
            if d == "estimate":
                new = self.fixed(self.effect(ratios, x)) + self.normal(
                    self.matrix("ratio.", self.companies)
                )
                for lag in range(1, q + 1):
                    terms = [f"L{lag}.{name[:-1]}" if n > 1 else f"ar.L{lag}" for name in ratios]
                    new += np.array([[self.p[a + b] for b in terms] for a in ratios]) @ z[-lag]
            else:
                w, centred = (
                    self.normal(d.volatility**2),
                    (x - self.x[self.seen].mean()).drop("const"),
                )
                r = d.profit_persistence * r + self.normal(
                    d.profit_sd**2 * (1 - d.profit_persistence**2)
                )
                inputs = self.effect(ratios, centred) - d.passthrough * j[t]
                new = mu + d.persistence * (z[-1] - mu) + self.fixed(inputs) + w
                e = e + d.loading * w + r + self.fixed((1 - d.passthrough) * j[t])
            if self.seen[t]:
                self._measure(t, z[-1], new, rate, e)
            if self.seen[t] and self.economic:
                mean = self.fixed(self.effect(own[n:], x))[:1]
                self.observe(mean + errors[n:], [self.options["economic"].iloc[t]])
            z.append(new)
        self.ratio = np.array(
            [each + self.fixed(c) for each, c in zip(z[q - 1 :], self.c, strict=True)]
        )
        for t, i in np.argwhere(np.isfinite(self.anchors)):
            known = self.anchors[t, i]
            error = self.normal(np.array([[(0.05 * (known if self.level else 1)) ** 2]]))
            self.observe(self.ratio[t, i] + error, [known if self.level else np.log(known)])

    def _measure(self, t, last, new, rate, e):
        if self.level:
            self.observe(
                (1 + rate)[:, None] * last - (1 + self.b[t])[:, None] * new + e, self.delta[t]
            )
        else:
            change = self.c[t] - self.c[t - 1]
            returns = self.fixed(rate + change - np.diff(self.c, axis=0).mean()) + e
            self.observe(returns - (new - last) - self.fixed(change), self.g[t])

    def observe(self, variables, values):
        self.observations.extend(variables)
        self.values.extend(values)

    def solve(self):
        """The log-likelihood, and the mean and sd of the (log) ratios given the observations."""
        seen, hidden = np.array(self.observations), self.ratio.reshape(-1, self.width)
        cov, cross = seen[:, 1:] @ seen[:, 1:].T, hidden[:, 1:] @ seen[:, 1:].T
        error, gain = self.values - seen[:, 0], np.linalg.solve(cov, cross.T).T
        llf = -(np.linalg.slogdet(2 * np.pi * cov)[1] + error @ np.linalg.solve(cov, error)) / 2
        variance = (hidden[:, 1:] ** 2).sum(axis=1) - (gain * cross).sum(axis=1)
        mean = hidden[:, 0] + gain @ error
        return llf, mean.reshape(-1, self.n), np.sqrt(variance).reshape(-1, self.n)
