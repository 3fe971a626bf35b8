//! Problems as plain text: keywords, each followed by its values. `#` starts a comment.
//!
//! A number is `re` or `re,im`, in decimals that read back to the same bits.
//!
//! | Keyword | Values |
//! |---|---|
//! | `seed` | The seed that the problem once had. It now only names it, and seeds the laws. |
//! | `field`, `storage` | A variant of `Numbers`, and one of `Storage`. |
//! | `n`, `max_vectors` | A count. |
//! | `matvec_cost` | The setting of that name. It may be left out. |
//! | `family` | A name for the next matrix. |
//! | `dense`, `sparse` | The matrix of the calls that follow: by columns, or as triplets (row, column, entry) from 0. |
//! | `announced` | None: the call is preceded by `operator_changed`. |
//! | `tolerance`, `max_matvecs`, `t`, `alpha`, `v0`, `v` | The settings and arguments of a call. |
//! | `exact` | κ, the reference's own relative error, and the next exact column. Without it the oracle is asked. |
//! | `call` | None: it ends a call. |

use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

use phimv_support::{Complex64 as C, Csr};

use crate::problem::{Call, Exact, Numbers, Operator, Problem, Storage, Truth};

fn number(x: C) -> String {
    let short = |x: f64| [format!("{x}"), format!("{x:e}")].into_iter().min_by_key(String::len).unwrap();
    if x.im == 0.0 { short(x.re) } else { format!("{},{}", short(x.re), short(x.im)) }
}

/// n numbers to a line.
fn lines(n: usize, x: &[C]) -> String {
    x.chunks(n).map(|line| line.iter().map(|&x| number(x)).collect::<Vec<_>>().join(" ") + "\n").collect()
}

fn write_matrix(a: &Csr<C>) -> String {
    let triplets = (0..a.n).flat_map(|i| a.row(i).map(move |(j, x)| format!("{i} {j} {}\n", number(x))));
    let sparse = format!("sparse\n{}", triplets.collect::<String>());
    // Even a zero takes two characters.
    if sparse.len() < 2 * a.n * a.n {
        return sparse;
    }
    [sparse, format!("dense\n{}", lines(a.n, &a.to_dense()))].into_iter().min_by_key(String::len).unwrap()
}

pub fn write(problem: &Problem) -> String {
    let (Problem { seed, numbers, storage, max_vectors, matvec_cost, calls }, n) = (problem, problem.calls[0].n());
    let mut text = format!("seed {seed}\nfield {numbers:?}\nstorage {storage:?}\nn {n}\nmax_vectors {max_vectors}\n");
    text += &format!("matvec_cost {matvec_cost}\n");
    for (k, call) in calls.iter().enumerate() {
        if k == 0 || !Rc::ptr_eq(&call.operator, &calls[k - 1].operator) {
            text += &format!("family {}\n{}", call.operator.family, write_matrix(&call.operator.matrix));
        }
        text += if call.announced { "announced\n" } else { "" };
        text += &format!("tolerance {:e}\nmax_matvecs {}\n", call.tolerance, call.max_matvecs);
        let arguments =
            [("t", &call.t[..]), ("alpha", &call.alpha), ("v0", call.v0.as_deref().unwrap_or(&[])), ("v", &call.v)];
        for (keyword, values) in arguments.iter().filter(|(_, values)| !values.is_empty()) {
            text += &format!("{keyword} {}", lines(n, values));
        }
        if !matches!(call.operator.truth, Truth::Oracle) {
            for (i, exact) in call.exact_columns().iter().enumerate() {
                text += &format!("exact {:e} {:e}\n{}", exact.kappa(call, i), exact.doubt(call, i), lines(n, &exact.w));
            }
        }
        text += "call\n";
    }
    text
}

fn parse(word: &str) -> Option<C> {
    let (re, im) = word.split_once(',').unwrap_or((word, "0"));
    Some(C::new(re.parse().ok()?, im.parse().ok()?))
}

fn read_sparse(n: usize, triplets: &[C]) -> Csr<C> {
    let mut rows = vec![Vec::new(); n];
    triplets.chunks(3).for_each(|entry| rows[entry[0].re as usize].push((entry[1].re as usize, entry[2])));
    Csr::from_rows(n, |i| rows[i].clone())
}

pub fn read(text: &str) -> Problem {
    let mut words = text.lines().flat_map(|line| line.split('#').next().unwrap().split_whitespace()).peekable();
    let (mut header, mut arguments) = (HashMap::new(), HashMap::new());
    let (mut operator, mut recorded, mut calls) = (None, Vec::new(), Vec::new());
    while let Some(keyword) = words.next() {
        if ["seed", "field", "storage", "n", "max_vectors", "matvec_cost", "family"].contains(&keyword) {
            header.insert(keyword, words.next().unwrap());
            continue;
        }
        let values: Vec<C> = std::iter::from_fn(|| parse(words.next_if(|word| parse(word).is_some())?)).collect();
        match keyword {
            "dense" | "sparse" => {
                let n = header["n"].parse().unwrap();
                let matrix = if keyword == "dense" { Csr::from_dense(n, &values) } else { read_sparse(n, &values) };
                operator = Some(Rc::new(Operator { family: header["family"].into(), matrix, truth: Truth::Oracle }));
            }
            "exact" => {
                recorded.push(Exact { kappa: values[0].re.into(), doubt: values[1].re.into(), w: values[2..].to_vec() })
            }
            "announced" | "tolerance" | "max_matvecs" | "t" | "alpha" | "v0" | "v" => {
                arguments.insert(keyword, values);
            }
            "call" => calls.push(Call {
                operator: operator.clone().expect("a matrix before the first call"),
                announced: arguments.remove("announced").is_some(),
                tolerance: arguments.remove("tolerance").expect("a tolerance")[0].re,
                max_matvecs: arguments.remove("max_matvecs").expect("max_matvecs")[0].re as u64,
                t: arguments.remove("t").expect("t"),
                alpha: arguments.remove("alpha").expect("alpha"),
                v0: arguments.remove("v0"),
                v: arguments.remove("v").unwrap_or_default(),
                recorded: std::mem::take(&mut recorded),
            }),
            _ => panic!("unknown keyword {keyword}"),
        }
    }
    assert!(!calls.is_empty() && arguments.is_empty(), "the text must end with a call");
    let numbers = variant([Numbers::Real, Numbers::Complex, Numbers::Mixed], header["field"]);
    let storage = variant([Storage::Callback, Storage::Sparse, Storage::Dense], header["storage"]);
    let (seed, max_vectors) = (header["seed"].parse().unwrap(), header["max_vectors"].parse().unwrap());
    let matvec_cost = header.get("matvec_cost").map_or(0.0, |cost| cost.parse().unwrap());
    Problem { seed, numbers, storage, max_vectors, matvec_cost, calls }
}

fn variant<T: std::fmt::Debug>(variants: [T; 3], name: &str) -> T {
    variants.into_iter().find(|variant| format!("{variant:?}") == name).unwrap_or_else(|| panic!("unknown {name}"))
}

/// Every file in `regressions/`, with its name.
pub fn regressions() -> Vec<(String, Problem)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/properties/regressions");
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    assert!(!paths.is_empty());
    let name = |path: &Path| path.file_name().unwrap().display().to_string();
    paths.iter().map(|path| (name(path), read(&std::fs::read_to_string(path).unwrap()))).collect()
}

#[test]
fn a_problem_reads_back_to_the_same_bits() {
    for problem in (0..12).map(crate::draw::problem) {
        let copy = read(&write(&problem));
        let settings = |problem: &Problem| (problem.max_vectors, problem.matvec_cost, problem.calls.len());
        assert_eq!(settings(&copy), settings(&problem));
        for (k, (a, b)) in problem.calls.iter().zip(&copy.calls).enumerate() {
            let inputs = |call: &Call| {
                let Call { operator, announced, tolerance, max_matvecs, t, alpha, v0, v, .. } = call.clone();
                let Csr { row_start, column, value, .. } = operator.matrix.clone();
                (row_start, column, value, announced, tolerance, max_matvecs, t, alpha, v0, v)
            };
            assert_eq!(problem.describe(k), copy.describe(k));
            assert!(inputs(a) == inputs(b), "{}", problem.describe(k));
            let exact = a.exact(0);
            assert!(exact.overflows() || exact.w == b.exact(0).w, "{}", problem.describe(k));
        }
    }
}
