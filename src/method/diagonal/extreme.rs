//! An output entry by entry, with exponents of any size, for weights and vectors at the ends of the range.

use super::entries::Entries;
use super::term_error;
use crate::context::Context;
use crate::scalar::{C, ONE, Wide, abs, ln, width};
use crate::trajectory::{Estimate, Inputs, Output};
use crate::{MAX_P, Result};

pub fn form(context: &mut Context, entries: &Entries, inputs: &Inputs, output: &mut Output) -> Result<()> {
    let (n, complex, p) = (context.operator.n, context.is_complex(), inputs.p);
    let mut weights = [Wide::default(); MAX_P + 1];
    let mut terms_of = |i: usize, terms: &mut [Wide]| -> Result<()> {
        entries.wide_weights(output.t, i, &mut weights[..=p])?;
        let columns = inputs.columns().iter().zip(inputs.weights(Wide::new(output.alpha, 0)));
        for (j, (column, weight)) in columns.enumerate() {
            terms[j] = weights[j] * weight * column.entry(i, complex);
        }
        Ok(())
    };
    let mut terms = [Wide::default(); MAX_P + 1];
    let mut exponent = None;
    for i in 0..n {
        terms_of(i, &mut terms)?;
        exponent = exponent.max(terms[..=p].iter().filter_map(|term| term.magnitude()).max());
    }

    let exponent = exponent.unwrap_or(0);
    let mut term_squares = 0.0;
    for i in 0..n {
        terms_of(i, &mut terms)?;
        let scaled = terms[..=p].iter().map(|term| term.over(exponent));
        let sum: C = scaled.clone().sum();
        term_squares += scaled.map(abs).sum::<f64>().powi(2);
        context.kernel.vector(output.slot())[i * width(complex)..][..width(complex)]
            .copy_from_slice(&[sum.re, sum.im][..width(complex)]);
    }
    output.norm = context.measured_norm(output.slot())?;
    output.factor = Wide::new(ONE, exponent);
    let rounding = output.relative(ln(term_error(p) * term_squares.sqrt()) + output.factor.log());
    output.error = Estimate { rounding, ..Estimate::default() };
    Ok(())
}
