//! w = Σ αʲ φⱼ(tA) vⱼ for a small dense A in double-double arithmetic, and its condition number.
//!
//! w is the top of exp(M) x with M = [[tA, B], [0, J]], B = [αᵖvₚ … αv₁], J the shift matrix and
//! x = [v₀; eₚ] (Al-Mohy and Higham, SIAM J. Sci. Comput. 33, 2011, Theorem 2.1).
//! The error is about 10⁻³⁰ times the condition number. It grows towards that of plain doubles
//! where w is below 10⁻²⁹⁰ times the vectors.

use crate::field::largest;
use crate::wide::{Matrix, Wide, add_multiple, multiple, size};
use crate::{Field, Random, norm, relative_error};

/// A term this far below the sum no longer changes it.
const NEGLIGIBLE: f64 = 1e-32;
/// The norm of a Taylor step on a vector: cancellation costs at most e⁸, or 3.5 of 32 digits.
const STEP_NORM: f64 = 4.0;
/// Steps on a vector are cheaper than squarings up to this multiple of the order of M.
const STEPPING_RANGE: f64 = 2.5;
/// At norm 2⁻⁶, the first term left out of a Taylor series of degree 12 is 5e-34.
const SQUARING_NORM: f64 = 1.0 / 64.0;
const SQUARING_DEGREE: usize = 12;
/// Two rounding errors may happen to agree in their first digit.
const TWIN_MARGIN: f64 = 10.0;
/// Rounds of the power method on the Jacobian.
const POWER_ROUNDS: usize = 2;

/// The power of two at or just above `x`, within the range where its reciprocal is normal.
fn power_of_two(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x.log2().ceil().clamp(-1000.0, 1000.0).exp2() }
}

fn widen<T: Field>(x: &[T]) -> Vec<T::Wide> {
    x.iter().map(|x| x.widen()).collect()
}

/// [[A, B], [0, 0]] from the columns of A and B.
fn top_rows<W: Wide>(a: &[Vec<W>], b: &[Vec<W>]) -> Matrix<W> {
    let mut m = Matrix::zero(a.len() + b.len());
    for (column, top) in m.entries.chunks_mut(m.order).zip(a.iter().chain(b)) {
        column[..a.len()].copy_from_slice(top);
    }
    m
}

/// Puts J below the first n rows.
fn with_shift_block<W: Wide>(n: usize, mut m: Matrix<W>) -> Matrix<W> {
    (n + 1..m.order).for_each(|j| m[(j - 1, j)] = W::of(1.0));
    m
}

/// What the augmented problem holds besides A, scaled so that B and x are of order 1.
pub(crate) struct Border<T: Field> {
    pub n: usize,
    pub p: usize,
    /// The columns of B.
    pub columns: Vec<Vec<T::Wide>>,
    /// Column j of B is `weights[j]` times vₚ₋ⱼ.
    weights: Vec<T::Wide>,
    /// x.
    pub start: Vec<T::Wide>,
    /// w is this times the top of exp(M) x.
    scale: f64,
}

impl<T: Field> Border<T> {
    pub fn new(n: usize, alpha: T, v0: Option<&[T]>, v: &[T]) -> Self {
        assert!(n > 0 && v.len().is_multiple_of(n) && v0.is_none_or(|v0| v0.len() == n));
        let p = v.len() / n;
        let vectors: Vec<_> = v.chunks(n).rev().map(widen).collect();
        let powers = std::iter::successors(Some(alpha.widen()), |&x| Some(x * alpha.widen()));
        let mut weights: Vec<_> = powers.take(p).collect();
        weights.reverse();
        let forcing = largest(vectors.iter().zip(&weights).map(|(v, &w)| size(v) * size(&[w])));
        let tail = if forcing == 0.0 { 0.0 } else { power_of_two(forcing * n as f64) };
        weights = multiple(Wide::of(power_of_two(tail).recip()), &weights);

        let mut start = v0.map_or(vec![Wide::ZERO; n], widen);
        start.extend((1..=p).map(|j| T::Wide::of(if j == p { tail } else { 0.0 })));
        let scale = power_of_two(size(&start));
        let columns = vectors.iter().zip(&weights).map(|(v, &w)| multiple(w, v)).collect();
        Self { n, p, columns, weights, start: multiple(Wide::of(scale.recip()), &start), scale }
    }

    /// The columns of tA.
    fn scaled_columns(&self, a: &[T], t: T) -> Vec<Vec<T::Wide>> {
        assert_eq!(a.len(), self.n * self.n);
        a.chunks(self.n).map(|column| multiple(t.widen(), &widen(column))).collect()
    }

    fn matrix(&self, a: &[T], t: T) -> Matrix<T::Wide> {
        with_shift_block(self.n, top_rows(&self.scaled_columns(a, t), &self.columns))
    }

    /// w from exp(M) x.
    pub fn result(&self, end: &[T::Wide]) -> Vec<T> {
        end[..self.n].iter().map(|x| x.narrow() * self.scale).collect()
    }

    /// exp(M / steps) x by its Taylor series, given `apply`: x ↦ M x.
    pub fn taylor_step(
        &self,
        apply: impl Fn(&[T::Wide]) -> Vec<T::Wide>,
        steps: usize,
        negligible: f64,
        x: Vec<T::Wide>,
    ) -> Vec<T::Wide> {
        let (mut term, mut sum, mut last) = (x.clone(), x, f64::INFINITY);
        for k in 1.. {
            term = multiple(Wide::reciprocal((k * steps) as f64), &apply(&term));
            add_multiple(&mut sum, Wide::of(1.0), &term);
            let now = size(&term[..self.n]);
            // vₚ first reaches the top rows in term p.
            if now.is_infinite() || k > self.p && now + last <= negligible * size(&sum[..self.n]) {
                break;
            }
            last = now;
        }
        sum
    }
}

/// exp(M) by scaling and squaring, and its Fréchet derivative in a direction if one is given.
/// `depth` more terms keep the tiny entries of a nilpotent block of that order accurate.
pub(crate) fn exponential<W: Wide>(
    m: &Matrix<W>,
    depth: usize,
    direction: Option<&Matrix<W>>,
) -> (Matrix<W>, Matrix<W>) {
    let squarings = (m.norm_1() / SQUARING_NORM).log2().ceil().clamp(0.0, 1000.0);
    let mut derivative = Matrix::zero(m.order);
    let mut value = derivative.clone().plus_identity();
    for k in (1..=SQUARING_DEGREE + depth / 2).rev() {
        let factor = W::reciprocal(k as f64) * W::of((-squarings).exp2());
        let step = m.scaled(factor);
        if let Some(direction) = direction {
            derivative = step.times(&derivative).plus_product(&direction.scaled(factor), &value);
        }
        value = step.times(&value).plus_identity();
    }
    for _ in 0..squarings as usize {
        if direction.is_some() {
            derivative = value.times(&derivative).plus_product(&derivative, &value);
        }
        value = value.times(&value);
    }
    (value, derivative)
}

/// Σ φⱼ(A) vⱼ over j ≥ 1 without rounding, from the columns of A and of [vₚ … v₁].
pub(crate) fn forced_response<W: Wide>(a: &[Vec<W>], forcing: &[Vec<W>]) -> Vec<W> {
    let m = with_shift_block(a.len(), top_rows(a, forcing));
    let value = exponential(&m, forcing.len(), None).0;
    (0..a.len()).map(|i| value[(i, m.order - 1)]).collect()
}

/// exp(tA) v₀ + Σ αʲ φⱼ(tA) vⱼ for the n × n matrix `a`, rounded to double.
/// A result that overflows has entries that are not finite.
pub fn combination<T: Field>(n: usize, a: &[T], t: T, alpha: T, v0: Option<&[T]>, v: &[T]) -> Vec<T> {
    let border = Border::new(n, alpha, v0, v);
    let m = border.matrix(a, t);
    let (mut x, reach) = (border.start.clone(), m.norm_1());
    if reach > STEPPING_RANGE * m.order as f64 {
        return border.result(&exponential(&m, border.p, None).0.apply(&x));
    }
    let steps = (reach / STEP_NORM).ceil() as usize;
    for _ in 0..steps {
        x = border.taylor_step(|x| m.apply(x), steps, NEGLIGIBLE, x);
    }
    border.result(&x)
}

/// A bound of the relative error of `combination`, from exp(M/3)³ x, which has other rounding errors.
/// It matters only where κ is above 10²⁰.
pub fn doubt<T: Field>(n: usize, a: &[T], t: T, alpha: T, v0: Option<&[T]>, v: &[T]) -> f64 {
    let border = Border::new(n, alpha, v0, v);
    let third = exponential(&border.matrix(a, t).scaled(Wide::reciprocal(3.0)), border.p, None).0;
    let twin = border.result(&(0..3).fold(border.start.clone(), |x, _| third.apply(&x)));
    TWIN_MARGIN * relative_error(&twin, &combination(n, a, t, alpha, v0, v))
}

/// The relative condition number κ = ‖[‖A‖_F ∂w/∂A, ‖V‖_F ∂w/∂V]‖₂ / ‖w‖₂ of `combination`,
/// where V holds v₀ (if given) and v.
///
/// This is the power method's estimate: a lower bound, usually within a factor of 2. It costs
/// about as much as 20 dense exponentials, so a sweep should ask only when an error needs excusing.
pub fn condition<T: Field>(n: usize, a: &[T], t: T, alpha: T, v0: Option<&[T]>, v: &[T]) -> f64 {
    let border = Border::new(n, alpha, v0, v);
    let (m, p, x) = (border.matrix(a, t), border.p, &border.start);
    let narrow = |x: &[T::Wide]| x.iter().map(|x| x.narrow()).collect::<Vec<T>>();
    let size_of_a = norm(a);
    let size_of_v = norm(v).hypot(v0.map_or(0.0, norm));
    let size_of_v0 = if v0.is_some() { size_of_v / border.scale } else { 0.0 };
    let mut y = Random::new(1).normal_vector::<T>(n);
    let mut estimate = 0.0;
    for _ in 0..POWER_ROUNDS {
        // The adjoint of E ↦ L(M, E) x takes y to L(M, x yᴴ)ᴴ.
        let length = norm(&y);
        let y_bar: Vec<_> = y.iter().map(|&y| (y.conj() / length).widen()).collect();
        let mut outer = Matrix::zero(m.order);
        for (column, &weight) in outer.entries.chunks_mut(m.order).zip(&y_bar) {
            add_multiple(column, weight, x);
        }
        let (value, transposed) = exponential(&m, p, Some(&outer));
        let mut gradient = Vec::new();
        for j in 0..m.order {
            let factor = if j < n { t * size_of_a } else { border.weights[j - n].narrow() * size_of_v };
            gradient.extend((0..n).map(|i| (transposed[(j, i)].narrow() * factor).conj()));
        }
        gradient.extend((0..n).map(|j| {
            let dot = (0..n).fold(T::Wide::ZERO, |sum, i| sum.plus_product(value[(i, j)], y_bar[i]));
            dot.narrow().conj() * size_of_v0
        }));

        let length = norm(&gradient);
        if length == 0.0 || length.is_infinite() {
            return length;
        }
        gradient.iter_mut().for_each(|x| *x = *x / length);
        let (along_a, rest) = gradient.split_at(n * n);
        let (along_v, along_v0) = rest.split_at(n * p);
        let columns = along_v.chunks(n).zip(&border.weights);
        let columns: Vec<_> = columns.map(|(v, &w)| multiple(w * Wide::of(size_of_v), &widen(v))).collect();
        let direction = top_rows(&border.scaled_columns(along_a, t * size_of_a), &columns);
        let mut change = exponential(&m, p, Some(&direction)).1.apply(x);
        let mut dx = multiple(Wide::of(size_of_v0), &widen(along_v0));
        dx.resize(m.order, Wide::ZERO);
        add_multiple(&mut change, Wide::of(1.0), &value.apply(&dx));
        y = narrow(&change[..n]);
        estimate = norm(&y) / norm(&narrow(&value.apply(x)[..n]));
    }
    estimate
}
