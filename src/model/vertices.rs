//! A list of points with the digits that they were given.

use bytemuck::{Pod, Zeroable};

use crate::exact::Decimal;
use crate::spill::{Column, MemoryBudget};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Row {
    /// In a wide row, the first is an index into the wide mantissas.
    mantissas: [i64; 3],
    exponents: [i16; 3],
    is_wide: u16,
}

pub(crate) struct Vertices {
    rows: Column<Row>,
    wide: Column<[i128; 3]>,
}

impl Vertices {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { rows: Column::new(memory), wide: Column::new(memory) }
    }

    /// How many can be referred to. A corner holds an index of 32 bits.
    pub fn len(&self) -> usize {
        self.rows.len().min(u32::MAX as usize)
    }

    pub fn clear(&mut self) {
        self.rows.clear();
        self.wide.clear();
    }

    #[inline]
    pub fn push_integers(&mut self, mantissas: [i64; 3]) {
        self.rows.push(Row { mantissas, exponents: [0; 3], is_wide: 0 });
    }

    pub fn push(&mut self, vertex: [Decimal; 3]) {
        let exponents = vertex.map(Decimal::exponent);
        if let [Ok(x), Ok(y), Ok(z)] = vertex.map(|value| i64::try_from(value.mantissa())) {
            self.rows.push(Row { mantissas: [x, y, z], exponents, is_wide: 0 });
        } else {
            self.rows.push(Row { mantissas: [self.wide.len() as i64, 0, 0], exponents, is_wide: 1 });
            self.wide.push(vertex.map(Decimal::mantissa));
        }
    }

    #[inline]
    pub fn get(&self, index: u32) -> [Decimal; 3] {
        let row = self.rows.get(index as usize);
        let mantissas =
            if row.is_wide == 0 { row.mantissas.map(i128::from) } else { self.wide.get(row.mantissas[0] as usize) };
        std::array::from_fn(|axis| Decimal::new(mantissas[axis], row.exponents[axis]))
    }
}
