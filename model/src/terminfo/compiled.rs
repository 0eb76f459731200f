//! The compiled format of term(5).

use terminfo::{Database, names};

const MAGIC: i16 = 0o432;
const MAGIC_WITH_WIDE_NUMBERS: i16 = 0o1036;
const HEADER_LENGTH: usize = 12;

/// The terminfo crate panics on offsets that lead nowhere, so they are checked first, and the
/// extended section, which printers do not use, is cut off.
pub fn read(file: &[u8]) -> Option<Database> {
    let short = |at: usize| Some(i16::from_le_bytes([*file.get(at)?, *file.get(at + 1)?]));
    let count = |field: usize| usize::try_from(short(2 * field)?).ok();
    let number_size = match short(0)? {
        MAGIC => 2,
        MAGIC_WITH_WIDE_NUMBERS => 4,
        _ => return None,
    };
    let (names, flags, numbers, strings) = (count(1)?, count(2)?, count(3)?, count(4)?);
    let offsets = (HEADER_LENGTH + names + flags).next_multiple_of(2) + numbers * number_size;
    let table_start = offsets + 2 * strings;
    let table = file.get(table_start..table_start + count(5)?)?;
    str::from_utf8(file.get(HEADER_LENGTH..HEADER_LENGTH + names)?).ok()?;
    for index in 0..strings {
        if let Ok(offset) = usize::try_from(short(offsets + 2 * index)?) {
            table.get(offset..).filter(|rest| rest.contains(&0))?;
        }
    }
    Database::from_buffer(&file[..table_start + table.len()]).ok()
}

/// Compiles an entry without flags. Capabilities go by their short names.
pub fn write(title: &str, numbers: &[(&str, i16)], strings: &[(&str, &str)]) -> Vec<u8> {
    fn place(slots: &mut Vec<i16>, index: Option<&u16>, value: i16) {
        let index = usize::from(*index.expect("built-in entries use standard capabilities"));
        slots.resize(slots.len().max(index + 1), -1);
        slots[index] = value;
    }
    // The crate's own maps from name to index have quotation marks in their keys.
    let is = |short: &str, long: &str| names::TERMINFO.get(long) == Some(&short);
    let (mut number_slots, mut offsets, mut table) = (Vec::new(), Vec::new(), Vec::new());
    for &(name, value) in numbers {
        let entry = names::NUMBER.entries().find(|(_, long)| is(name, long));
        place(&mut number_slots, entry.map(|(index, _)| index), value);
    }
    for &(name, value) in strings {
        let entry = names::STRING.entries().find(|(_, long)| is(name, long));
        place(&mut offsets, entry.map(|(index, _)| index), table.len() as i16);
        table.extend(value.bytes().chain([0]));
    }
    let counts = [title.len() + 1, 0, number_slots.len(), offsets.len(), table.len()];
    let header = [MAGIC].into_iter().chain(counts.map(|count| count as i16));
    let mut file: Vec<u8> = header.flat_map(i16::to_le_bytes).collect();
    file.extend(title.bytes().chain([0]));
    file.resize(file.len().next_multiple_of(2), 0);
    file.extend(number_slots.into_iter().chain(offsets).flat_map(i16::to_le_bytes));
    file.extend(table);
    file
}
