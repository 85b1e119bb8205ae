//! The declared values of a position that is asked about again and again, as that of a group is under each
//! proposal of its parent.

use super::layout::Layout;

#[derive(Default)]
pub(crate) struct LastDeclared {
    /// Empty before the first call.
    position: Vec<f64>,
    /// With room for the derived values.
    pub row: Vec<f64>,
    is_rounded: bool,
}

impl LastDeclared {
    /// Makes the row that of `position`, and says whether a value is rounded to an end of its support.
    #[inline]
    pub fn declare(&mut self, position: &[f64], layout: &Layout) -> bool {
        let is_same = |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits();
        if self.position.is_empty() || !self.position.iter().zip(position).all(is_same) {
            position.clone_into(&mut self.position);
            self.row.resize(layout.names.len(), 0.0);
            self.is_rounded = layout.declare(position, &mut self.row).1;
        }
        self.is_rounded
    }
}
