"""Hiding a normal form behind a random nonlinear change of coordinates with an exact inverse."""

import numpy as np

import continuation as ct


def times(a, b):
    """The product of two complex numbers, each a pair of formulas or a number."""
    (p, q), (r, s) = ((repr(float(z.real)), repr(float(z.imag))) if np.isscalar(z) else z for z in (a, b))
    return f"(({p})*({r}) - ({q})*({s}))", f"(({p})*({s}) + ({q})*({r}))"


def plus(*terms):
    return tuple(" + ".join(parts) for parts in zip(*terms, strict=True))


def pair(first):
    """z and |z|^2 on two coordinates, scaled so that the complex eigenvector has length 1."""
    return (f"w{first}", f"w{first + 1}"), f"((w{first}^2 + w{first + 1}^2)/2)"


class Planted:
    """The map whose first coordinates w0, w1, ... follow `form`, and whose others contract or expand."""

    def __init__(self, form, parameters, size, seed):
        rng = np.random.default_rng(seed)
        self.axes, self.centre = np.linalg.qr(rng.standard_normal((size, size)))[0], rng.uniform(-1, 1, size)
        bends, shears = rng.uniform(-0.4, 0.4, size).round(3), rng.uniform(-0.5, 0.5, (size, 2)).round(3)
        rates = rng.choice([-1.6, -0.55, 0.2, 0.45, 1.8], size) + 0.03 * np.arange(size)
        images = [*form, *(f"{rates[i]}*w{i} + 0.3*w0^2" for i in range(len(form), size))]

        def shear(i, name):
            return f"({shears[i, 0]}*{name}{i - 1}^2 + {shears[i, 1]}*{name}0*{name}{i - 1}^2)" if i else "0"

        def forward(source):
            lines = [f"b{i} = {source[i]}" for i in range(size)]
            lines += [f"c{i} = b{i}/(1 + {bends[i]}*b{i})" for i in range(size)]
            lines += [f"d{i} = c{size - 1 - i} + {shear(i, 'g')}; g{i} = c{size - 1 - i}" for i in range(size)]
            rows = (" + ".join(f"{self.axes[j, i]}*d{size - 1 - i}" for i in range(size)) for j in range(size))
            return lines + [f"x{j}' = {self.centre[j]} + {row}" for j, row in enumerate(rows)]

        columns = (" + ".join(f"{self.axes[j, i]}*(x{j} - {self.centre[j]})" for j in range(size)) for i in range(size))
        inverse = [f"s{size - 1 - i} = {column}" for i, column in enumerate(columns)]
        inverse += [f"u{i} = s{i} - {shear(i, 'u')}" for i in range(size)]
        inverse += [f"w{i} = u{size - 1 - i}/(1 - {bends[i]}*u{size - 1 - i})" for i in range(size)]
        self.model = ct.Map("\n".join(inverse + forward(images)), parameters)

    def state(self, *coordinates):
        """A rough guess of the state with these first coordinates."""
        return self.centre + self.axes[:, : len(coordinates)] @ np.array(coordinates, float)
