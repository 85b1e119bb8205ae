//! How large a table may be, and how much memory it may take.

pub(super) const MOST_BYTES: u64 = 64 << 20;
pub(super) const MOST_CELLS: usize = 10_000_000;

/// What an allocator adds to a small block, at most.
pub(super) const BLOCK_OVERHEAD: usize = 32;

/// The memory that a table may still take, out of 20 times its file's size plus 100 MB.
#[derive(Clone, Copy, Debug)]
pub(super) struct Budget {
    bytes_left: usize,
}

impl Budget {
    /// A fifth of the fixed part is kept back for buffers of bounded size, which are not counted.
    pub fn for_file(bytes: usize) -> Self {
        Self { bytes_left: 20 * bytes + 80_000_000 }
    }

    pub fn spend(&mut self, bytes: usize) -> Result<(), String> {
        self.bytes_left = self.bytes_left.checked_sub(bytes).ok_or(
            "this would pass the limit on memory, which is 20 times the file's size plus 100 MB; \
             delete the cells that are not needed, or split the file",
        )?;
        Ok(())
    }

    pub fn refund(&mut self, bytes: usize) {
        self.bytes_left += bytes;
    }

    /// Makes room for `more` items.
    pub fn reserve<T>(&mut self, items: &mut Vec<T>, more: usize) -> Result<(), String> {
        let growth = self.grow(items.len(), items.capacity(), more, size_of::<T>())?;
        items.reserve_exact(growth);
        Ok(())
    }

    /// Makes room for `more` bytes.
    pub fn reserve_text(&mut self, text: &mut String, more: usize) -> Result<(), String> {
        let growth = self.grow(text.len(), text.capacity(), more, 1)?;
        text.reserve_exact(growth);
        Ok(())
    }

    pub fn push<T>(&mut self, items: &mut Vec<T>, item: T) -> Result<(), String> {
        self.reserve(items, 1)?;
        items.push(item);
        Ok(())
    }

    /// The number of items to reserve. While a buffer moves, its old and new blocks are both held.
    fn grow(&mut self, length: usize, capacity: usize, more: usize, size: usize) -> Result<usize, String> {
        if length + more <= capacity {
            return Ok(0);
        }
        let growth = more.max(length / 2);
        self.spend((length + growth) * size)?;
        self.refund(capacity * size);
        Ok(growth)
    }
}
