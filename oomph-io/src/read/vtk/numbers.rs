//! The types of VTK's numbers.

#[derive(Clone, Copy)]
pub(super) struct Number {
    pub bytes: usize,
    pub is_whole: bool,
    is_signed: bool,
}

impl Number {
    /// The type with a name of either format.
    pub fn named(name: &str) -> Result<Number, String> {
        let lower = name.to_lowercase();
        let own = lower.trim_start_matches("vtktype");
        let bytes =
            match own.trim_start_matches("unsigned_").trim_start_matches("signed_").trim_start_matches('u') {
                "int8" | "char" => 1,
                "int16" | "short" => 2,
                "int32" | "int" | "vtkidtype" | "float32" | "float" => 4,
                "int64" | "long" | "float64" | "double" => 8,
                _ => return Err(format!("numbers of the type `{name}` are not supported")),
            };
        Ok(Number {
            bytes,
            is_whole: !own.starts_with("float") && own != "double",
            is_signed: !own.starts_with('u'),
        })
    }

    /// The numbers that some bytes hold.
    pub fn decode(self, bytes: &[u8], is_big_endian: bool) -> Vec<f64> {
        let one = |bytes: &[u8]| {
            let push = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
            let bits =
                if is_big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) };
            let spare = 64 - 8 * self.bytes;
            match (self.is_whole, self.is_signed, self.bytes) {
                (true, true, _) => ((bits << spare) as i64 >> spare) as f64,
                (true, false, _) => bits as f64,
                (false, _, 4) => f32::from_bits(bits as u32).into(),
                (false, ..) => f64::from_bits(bits),
            }
        };
        bytes.chunks_exact(self.bytes).map(one).collect()
    }
}
