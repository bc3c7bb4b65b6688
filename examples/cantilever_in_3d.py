"""The cantilever reference material as a 3D solid, against the fields that `mnet.cantilever` predicts.

The solid is solved twice: with a rigid root, and as the stepped bar, clamped on its block's broad faces.
Lengths are in mm and forces in N. Half of the thickness is modelled, with 27-node hexahedra.
"""

import numpy as np
from scipy.sparse import block_diag, bmat
from scipy.sparse.linalg import eigsh, splu
from skfem import Basis, BilinearForm, ElementHex2, FacetBasis, LinearForm, MeshHex

from mnet import Quantity, cantilever

L, W, T = 160.0, 40.0, 4.0
E, NU, DENSITY = 73.1e3, 0.33, 2780e-12
FORCE = 51.25 * 9.80665
BLADE = cantilever.Cantilever(L, W, nu=NU)
MARGINS = (0, 5, 10, 20, 40)
X, Y = (grid.ravel() for grid in np.meshgrid(np.linspace(0, L, 65), np.linspace(-W / 2, W / 2, 17)))


class Solid:
    """The mesh is graded towards the root and the edges. `refine` splits each element into eight."""

    def __init__(self, *, stepped, refine=0):
        x = [0, 1, 2.5, 5, 10, 20, 35, 55, 80, 105, 130, 150, L]
        y, z = [-20, -18.5, -15, -8, 0, 8, 15, 18.5, 20], [0, T / 2]
        if stepped:
            x, z = [-20 * T, -30, -12, -4, -1, *x], [*z, 3, 5.5, 2.5 * T]
        mesh = MeshHex.init_tensor(*(np.array(lines, dtype=float) for lines in (x, y, z)))
        mesh = mesh.remove_elements(lambda p: (p[0] > 0) & (p[2] > T / 2)).refined(refine)
        self.basis = Basis(mesh, ElementHex2(), intorder=4)
        self.stiffness = stiffness(self.basis)
        x, _, z = self.basis.doflocs
        self.held = np.isclose(z, 2.5 * T) if stepped else np.isclose(x, 0)
        self.middle = np.isclose(z, 0)
        self.on_face = self.basis.probes(np.array([X, Y, np.full_like(X, T / 2)]))

    def bend(self):
        """(m_x, m_y) on the face, under a force spread over the tip as a beam's shear stress is."""
        mesh = self.basis.mesh
        tip = FacetBasis(mesh, ElementHex2(), facets=mesh.facets_satisfying(lambda p: np.isclose(p[0], L)))
        shear = LinearForm(lambda v, w: 1.5 * FORCE / (W * T) * (1 - (2 * w.x[1] / W) ** 2) * v).assemble(tip)
        free = ~np.concatenate([self.held, self.held, self.held | self.middle])
        solution = np.zeros(free.size)
        factors = splu(self.stiffness[free][:, free], "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        solution[free] = factors.solve(np.concatenate([0 * shear, shear, 0 * shear])[free])
        return [self.on_face @ part for part in solution.reshape(3, -1)[:2]]

    def modes(self):
        """The frequency and m_z on the face, for each of the three lowest out-of-plane bending modes."""
        mass = block_diag(3 * [BilinearForm(lambda u, v, _: DENSITY * u * v).assemble(self.basis)], "csc")
        free = ~np.concatenate([self.held | self.middle, self.held | self.middle, self.held])
        squares, vectors = eigsh(self.stiffness[free][:, free], 5, mass[free][:, free], sigma=0)
        for square, vector in zip(squares, vectors.T, strict=True):
            solution = np.zeros(free.size)
            solution[free] = vector
            m_z = self.on_face @ solution.reshape(3, -1)[2]
            if abs(at(m_z, L, 0)) > 0.5 * abs(m_z).max():  # a twisting mode leaves the centre line still
                yield np.sqrt(square) / (2 * np.pi), m_z / at(m_z, L, 0)


def stiffness(basis):
    """K_ij = ∫ λ ∂_i v ∂_j u + μ ∂_j v ∂_i u + μ δ_ij ∇v·∇u."""
    lame, mu = E * NU / ((1 + NU) * (1 - 2 * NU)), E / (2 * (1 + NU))
    gradients = {}
    for i, j in zip(*np.triu_indices(3), strict=True):
        gradients[i, j] = BilinearForm(lambda u, v, _, i=i, j=j: v.grad[i] * u.grad[j]).assemble(basis)
        gradients[j, i] = gradients[i, j].T
    laplace = sum(gradients[i, i] for i in range(3))
    rows = [[lame * gradients[i, j] + mu * gradients[j, i] for j in range(3)] for i in range(3)]
    return bmat(rows, "csc") + block_diag(3 * [mu * laplace], "csc")


def at(values, x, y):
    return values[(x == X) & (y == Y)].item()


def predicted(tip, **options):
    """(m_x, m_y) as a calibration predicts them from this reading at the tip's edge."""
    load = cantilever.InPlane(tip, **options)
    return [cantilever.predict(BLADE, load, component, X, Y).value for component in "xy"]


def distances(solid, fields):
    """The rms and the largest distance in µm, by field, component and the length of root left out."""
    found = {}
    for name, field in fields.items():
        for component, ours, theirs in zip("xy", field, solid, strict=True):
            errors = {margin: 1e3 * (ours - theirs)[margin <= X] for margin in MARGINS}
            found[name, component] = {n: (np.sqrt(np.mean(e**2)), abs(e).max()) for n, e in errors.items()}
            cells = (f"{rms:7.3f} {most:7.3f}" for rms, most in found[name, component].values())
            print(f"{name:26} m_{component}", *cells, sep=" |")
    return found


def calibration(solid, **options):
    """The calibration of a faultless optical system, which sees the solid with noise of 0.5 µm."""
    u, v = np.random.default_rng(0).normal(solid, 0.5e-3)
    load = cantilever.InPlane(Quantity.from_standard(at(solid[1], L, W / 2), 0.61e-3), **options)
    case = cantilever.Case("bending", load, cantilever.Field.from_arrays(X, Y, u=u, v=v))
    result = cantilever.calibrate(cantilever.Job(BLADE, [case], positioning=0.14)).cases["bending"]
    u_d = 1e3 * result.components["y"].comparison.u_d
    print(f"A faultless system with {options}: passed is {result.passed}, and u(d) of m_y is {u_d:.2f} µm")
    return result


def with_rigid_root(solid):
    tip = at(solid[1], L, W / 2)
    print(f"Rigid root: the tip deflects by {1e3 * tip:.1f} µm")
    elastic, printed = predicted(tip), predicted(tip, theory="printed")
    fields = {"elastic": elastic, "printed": printed, "printed, sign reversed": [-printed[0], printed[1]]}
    return {"tip": tip, **distances(solid, fields)}


def with_block(solid):
    tip = at(solid[1], L, W / 2)
    print(f"Stepped bar: the tip deflects by {1e3 * tip:.1f} µm")
    plain, fitted = calibration(solid), calibration(solid, root_rotation="fitted")
    rotation = fitted.root_rotation.value
    print(f"The root turns by {1e3 * rotation:.3f} mrad")
    fields = {"elastic": predicted(tip), "elastic, root turned": predicted(tip, root_rotation=rotation)}
    return {"tip": tip, "plain": plain, "fitted": fitted, **distances(solid, fields)}


def in_resonance(model):
    found, gauge = [], X >= W / 4
    for k, (frequency, m_z) in enumerate(model.modes(), 1):
        fit = cantilever.compare(cantilever.mode_shape(k, X[gauge] / L), m_z[gauge])
        found.append((frequency, fit))
        print(
            f"Mode {k}: {frequency:.1f} Hz, β = {fit.beta:.2%}, u(d) = {fit.u_d:.2%} of the tip's deflection"
        )
    return found


def main(refine=0):
    print(f"Distances from the 3D field are in µm (rms, largest), leaving out {MARGINS} mm of the root.")
    rigid, stepped = Solid(stepped=False, refine=refine), Solid(stepped=True, refine=refine)
    return with_rigid_root(rigid.bend()), with_block(stepped.bend()), in_resonance(stepped)


if __name__ == "__main__":
    main()
