//! The KAK decomposition: any gate on two qubits is at most three commuting couplings, and then a
//! rotation of each qubit.
//!
//! In the magic basis the states of two qubits are the quaternions. Rotations p and q of the two qubits act
//! as `x → p x q̄`, and a product `(a·σ)(b·σ)` is the real symmetric map `x → a x b`. For a gate U, the matrix
//! `UᵀU` does not depend on the last rotations. Its eigenvectors give the couplings' axes, and its eigenvalues
//! give their angles (Kraus and Cirac, arXiv:quant-ph/0011050).

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Matrix3, Matrix4, Quaternion, Rotation3, Vector4};

use crate::gates::gate::{Direction, Turn, turn_between};

/// A coupling of fewer radians than this is rounding error, as from an angle printed with ten digits.
pub(super) const NEGLIGIBLE_RAD: f64 = 1e-8;
/// Jacobi's method leaves entries below this as they are, so equal eigenvalues keep the axes that it starts from.
const OFF_DIAGONAL: f64 = 1e-9;
const MAX_SWEEPS: usize = 30;

/// `exp(−iθ(a·σ)(b·σ))`, with an axis for each qubit.
#[derive(Debug, Clone, Copy)]
pub(super) struct Coupling {
    pub axes: [Direction; 2],
    pub theta: f64,
}

/// The real and the imaginary part of a matrix.
type Parts = [Matrix4<f64>; 2];

/// The matrix of `x → left·x·right`.
fn sandwich(left: Quaternion<f64>, right: Quaternion<f64>) -> Matrix4<f64> {
    let image = |index| (left * Quaternion::from(Vector4::ith(index, 1.0)) * right).coords;
    Matrix4::from_columns(&[0, 1, 2, 3].map(image))
}

impl Coupling {
    fn product(&self) -> Matrix4<f64> {
        sandwich(Quaternion::from_imag(self.axes[0]), Quaternion::from_imag(self.axes[1]))
    }

    /// This coupling's matrix times another.
    fn after(&self, [re, im]: Parts) -> Parts {
        let ((sin, cos), product) = (libm::sincos(self.theta), self.product());
        [re * cos + product * im * sin, im * cos - product * re * sin]
    }
}

/// The angle less the nearest multiple of π/2. Such a multiple only turns each qubit by π.
pub(super) fn least_angle(theta: f64) -> f64 {
    theta - FRAC_PI_2 * (theta / FRAC_PI_2 * (1.0 - 1e-9)).round()
}

/// Makes two commuting symmetric matrices diagonal by the same rotations, and applies those to `basis`.
fn diagonalise(matrices: &mut Parts, basis: &mut Matrix4<f64>) {
    for _ in 0..MAX_SWEEPS {
        let mut is_done = true;
        for (p, q) in [(0, 1), (2, 3), (0, 2), (1, 3), (0, 3), (1, 2)] {
            if matrices.iter().all(|it| it[(p, q)].abs() < OFF_DIAGONAL) {
                continue;
            }
            let (mut across, mut along) = (0.0, 0.0);
            for matrix in &*matrices {
                let (gap, off) = (matrix[(p, p)] - matrix[(q, q)], 2.0 * matrix[(p, q)]);
                (across, along) = (across + 2.0 * gap * off, along + gap * gap - off * off);
            }
            let (sin, cos) = libm::sincos(libm::atan2(across, along) / 4.0);
            let mix_columns = |matrix: &mut Matrix4<f64>| {
                let [first, second] = [p, q].map(|index| matrix.column(index).into_owned());
                matrix.set_column(p, &(first * cos + second * sin));
                matrix.set_column(q, &(second * cos - first * sin));
            };
            for matrix in &mut *matrices {
                mix_columns(matrix);
                matrix.transpose_mut();
                mix_columns(matrix);
            }
            mix_columns(basis);
            is_done = false;
        }
        if is_done {
            break;
        }
    }
}

/// The rotations of the two qubits that a matrix makes, up to its phase.
fn rotations([re, im]: Parts) -> [Turn; 2] {
    let real = if re.norm_squared() > im.norm_squared() { re } else { im };
    let image = |index: usize| Quaternion::from(real.column(index).normalize());
    let back = image(3).conjugate();
    let turn = |columns: [Quaternion<f64>; 3]| {
        let matrix = Matrix3::from_columns(&columns.map(|it| it.imag()));
        let turn = Turn::from_rotation_matrix(&Rotation3::from_matrix_unchecked(matrix));
        Turn::from_quaternion(turn.into_inner())
    };
    [turn([0, 1, 2].map(|it| image(it) * back)), turn([0, 1, 2].map(|it| back * image(it)))]
}

/// The same gate as these couplings in order, if it can be made of fewer: commuting couplings, and the
/// rotations that follow them.
pub(super) fn shortened(couplings: &[Coupling]) -> Option<(Vec<Coupling>, [Turn; 2])> {
    let gate =
        couplings.iter().fold([Matrix4::identity(), Matrix4::zeros()], |it, next| next.after(it));
    let [p, q] = couplings[0].axes.map(|axis| turn_between(&Direction::x(), &axis).into_inner());
    let mut basis = sandwich(p, q.conjugate());
    let [re, im] = gate.map(|part| part * basis);
    let mixed = re.tr_mul(&im);
    let mut squared = [re.tr_mul(&re) - im.tr_mul(&im), mixed + mixed.transpose()];
    diagonalise(&mut squared, &mut basis);
    let phase =
        |index: usize| -libm::atan2(squared[1][(index, index)], squared[0][(index, index)]) / 2.0;
    let (phases, vector) =
        ([0, 1, 2].map(phase), |index: usize| Quaternion::from(basis.column(index).into_owned()));
    let coupling = |index: usize| {
        let (own, back) = (vector(index), vector(3).conjugate());
        let theta = least_angle((phases.iter().sum::<f64>() - phases[index]) / 2.0);
        Coupling { axes: [own * back, back * own].map(|it| it.imag().normalize()), theta }
    };
    let found = Vec::from_iter((0..3).map(coupling).filter(|it| it.theta.abs() > NEGLIGIBLE_RAD));
    if found.len() >= couplings.len() {
        return None;
    }
    // The couplings' matrices are symmetric, so they are taken off the gate's transpose from the left.
    let undone = |rest: Parts, it: &Coupling| Coupling { theta: -it.theta, ..*it }.after(rest);
    let rest = found.iter().fold(gate.map(|part| part.transpose()), undone);
    Some((found, rotations(rest.map(|part| part.transpose()))))
}
