//! `groups.csv`: a row for each group of a population. A figure that it lacks is left empty.

use std::io::{self, Write};

use crate::fit::Fit;

/// The start of the header.
pub(super) const FIRST_COLUMNS: &str = "group,index,least_ess,most_r_hat,share_outside";
const FIGURES: [&str; 5] = ["mean", "sd", "q05", "q50", "q95"];

pub(super) fn write(out: &mut impl Write, fit: &Fit) -> io::Result<()> {
    let layout = &fit.record.layout;
    let effects = fit.effects();
    let is_one_field = layout.groups.windows(2).all(|pair| pair[0].field == pair[1].field);
    write!(out, "{FIRST_COLUMNS}")?;
    for effect in &effects {
        let name =
            effect.name.split_once('.').filter(|_| is_one_field).map_or(effect.name.as_str(), |(_, own)| own);
        FIGURES.iter().try_for_each(|figure| write!(out, ",{name}_{figure}"))?;
    }
    let mut scalars: Vec<_> = effects.iter().map(|effect| effect.scalars.iter().peekable()).collect();
    write!(out, ",label")?;
    for (number, group) in layout.groups.iter().enumerate() {
        let summaries = || group.scalars().map(|at| &fit.summaries[at]);
        let mut figures = vec![
            summaries().map(|it| it.ess_bulk.min(it.ess_tail)).fold(f64::NAN, f64::min),
            summaries().map(|it| it.r_hat).fold(f64::NAN, f64::max),
            fit.record.preview.outside.get(number).copied().unwrap_or(f64::NAN),
        ];
        for own in &mut scalars {
            let summary =
                own.next_if(|&&at| layout.group_of(at) == Some(number)).map(|&at| &fit.summaries[at]);
            figures.extend(
                summary.map_or([f64::NAN; FIGURES.len()], |it| [it.mean, it.sd, it.q05, it.q50, it.q95]),
            );
        }
        write!(out, "\n{},{}", group.field, group.index)?;
        for figure in figures {
            if figure.is_nan() { write!(out, ",") } else { write!(out, ",{figure:?}") }?;
        }
        let label = fit.record.labels.get(&group.field, group.index).unwrap_or_default();
        match label.contains([',', '"', '\n', '\r']) {
            true => write!(out, ",\"{}\"", label.replace('"', "\"\"")),
            false => write!(out, ",{label}"),
        }?;
    }
    writeln!(out)
}
