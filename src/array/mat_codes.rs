//! The numbers that MATLAB's level 5 files use, for reading and for writing.

/// The types of element.
pub(super) mod kind {
    pub const INT8: u32 = 1;
    pub const INT32: u32 = 5;
    pub const UINT32: u32 = 6;
    pub const DOUBLE: u32 = 9;
    pub const MATRIX: u32 = 14;
    pub const COMPRESSED: u32 = 15;
}

/// The classes of array, in the low byte of its flags.
pub(super) mod class {
    pub const CELL: u32 = 1;
    pub const STRUCT: u32 = 2;
    pub const CHAR: u32 = 4;
    pub const SPARSE: u32 = 5;
    pub const DOUBLE: u32 = 6;
    pub const NUMERIC: std::ops::RangeInclusive<u32> = DOUBLE..=15;
    pub const OPAQUE: u32 = 17;
}

pub(super) const COMPLEX_FLAG: u32 = 0x800;
pub(super) const LOGICAL_FLAG: u32 = 0x200;
