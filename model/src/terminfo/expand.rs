//! The parameter language of terminfo(5).
//!
//! It gives what `tput` gives, but for `%c` of 0: curses cannot hold a NUL and sends 128,
//! which a printer would take as a number.

const MAX_FIELD_WIDTH: usize = 255;

/// Fills in numeric parameters and drops `$<...>` padding. Without parameters `%` is plain text.
pub fn expand(template: &[u8], parameters: &[i32]) -> Vec<u8> {
    let template = without_padding(template);
    if parameters.is_empty() {
        return template;
    }
    let mut machine =
        Machine { rest: &template, parameters: [0; 9], stack: Vec::new(), variables: [0; 256] };
    machine.parameters.iter_mut().zip(parameters).for_each(|(slot, value)| *slot = *value);
    // Entries converted from termcap take their parameters without pushing them.
    if !template.windows(2).any(|pair| pair == b"%p") {
        machine.stack.extend(parameters.iter().rev());
    }
    let mut output = Vec::new();
    while let Some(byte) = machine.next() {
        match byte {
            b'%' => machine.operate(&mut output),
            _ => output.push(byte),
        }
    }
    output
}

fn without_padding(mut template: &[u8]) -> Vec<u8> {
    let mut kept = Vec::with_capacity(template.len());
    while let [first, rest @ ..] = template {
        let delay = template.strip_prefix(b"$<").and_then(|inner| {
            let length = inner.iter().position(|byte| !b"0123456789.*/".contains(byte))?;
            inner[length..].strip_prefix(b">").filter(|_| length > 0)
        });
        if delay.is_none() {
            kept.push(*first);
        }
        template = delay.unwrap_or(rest);
    }
    kept
}

struct Machine<'a> {
    rest: &'a [u8],
    parameters: [i32; 9],
    stack: Vec<i32>,
    variables: [i32; 256],
}

#[derive(Default)]
struct Format {
    flags: Vec<u8>,
    width: usize,
    precision: Option<usize>,
}

impl Machine<'_> {
    fn next(&mut self) -> Option<u8> {
        self.rest.split_off_first().copied()
    }

    fn next_if(&mut self, wanted: &[u8]) -> Option<u8> {
        self.rest.first().filter(|byte| wanted.contains(byte))?;
        self.next()
    }

    fn pop(&mut self) -> i32 {
        self.stack.pop().unwrap_or(0)
    }

    fn digits(&mut self) -> i32 {
        let digits = std::iter::from_fn(|| self.next_if(b"0123456789"));
        digits
            .fold(0, |sum: i32, digit| sum.saturating_mul(10).saturating_add((digit - b'0').into()))
    }

    fn format(&mut self) -> Format {
        // Without the colon, - and + are operators.
        let allowed: &[u8] = if self.next_if(b":").is_some() { b"-+# 0" } else { b"# 0" };
        let flags = std::iter::from_fn(|| self.next_if(allowed)).collect();
        let width = (self.digits() as usize).min(MAX_FIELD_WIDTH);
        let precision = self.next_if(b".").map(|_| (self.digits() as usize).min(MAX_FIELD_WIDTH));
        Format { flags, width, precision }
    }

    fn operate(&mut self, output: &mut Vec<u8>) {
        let format = self.format();
        let Some(operator) = self.next() else { return };
        match operator {
            b'%' => output.push(b'%'),
            b'c' => output.push(self.pop() as u8),
            b'd' | b'o' | b'x' | b'X' => output.extend(format.apply(operator, self.pop()).bytes()),
            b's' => drop(self.pop()),
            b'P' => {
                let name = self.next().unwrap_or(0);
                self.variables[usize::from(name)] = self.pop();
            }
            b'i' => {
                for value in self.parameters[..2].iter_mut() {
                    *value = value.wrapping_add(1);
                }
            }
            b't' if self.pop() == 0 => self.skip_branch(true),
            b'e' => self.skip_branch(false),
            _ => {
                let value = self.value_of(operator);
                self.stack.extend(value);
            }
        }
    }

    /// What an operator pushes, if anything.
    fn value_of(&mut self, operator: u8) -> Option<i32> {
        Some(match operator {
            b'p' => *self
                .parameters
                .get(usize::from(self.rest.split_off_first()?.checked_sub(b'1')?))?,
            b'g' => self.variables[usize::from(*self.rest.split_off_first()?)],
            b'\'' => (self.next()?, self.next()).0.into(),
            b'{' => (self.digits(), self.next()).0,
            b'!' => (self.pop() == 0).into(),
            b'~' => !self.pop(),
            b'l' => (self.pop(), 0).1,
            _ if b"+-*/m&|^=<>AO".contains(&operator) => {
                let (right, left) = (self.pop(), self.pop());
                liblp::arithmetic::binary(operator, left, right)
            }
            _ => return None,
        })
    }

    /// Moves past the `%;` of this conditional, or to its `%e` if that comes first.
    fn skip_branch(&mut self, stop_at_else: bool) {
        let mut depth = 0;
        while let Some(byte) = self.next() {
            match (byte == b'%').then(|| self.next()).flatten() {
                Some(b'?') => depth += 1,
                Some(b';') if depth > 0 => depth -= 1,
                Some(b';') => return,
                Some(b'e') if depth == 0 && stop_at_else => return,
                _ => {}
            }
        }
    }
}

impl Format {
    /// As C's `printf` would.
    fn apply(&self, conversion: u8, value: i32) -> String {
        let has = |flag: u8| self.flags.contains(&flag);
        let alternate = |prefix| if has(b'#') && value != 0 { prefix } else { "" };
        let (prefix, digits) = match conversion {
            b'o' => (alternate("0"), format!("{value:o}")),
            b'x' => (alternate("0x"), format!("{value:x}")),
            b'X' => (alternate("0X"), format!("{value:X}")),
            _ if value < 0 => ("-", value.unsigned_abs().to_string()),
            _ if has(b'+') => ("+", value.to_string()),
            _ if has(b' ') => (" ", value.to_string()),
            _ => ("", value.to_string()),
        };
        let zero_fill =
            if has(b'0') && !has(b'-') { self.width.saturating_sub(prefix.len()) } else { 0 };
        let (least, width) = (self.precision.unwrap_or(zero_fill), self.width);
        let number = format!("{prefix}{digits:0>least$}");
        if has(b'-') { format!("{number:<width$}") } else { format!("{number:>width$}") }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::expand;

    #[test]
    fn printers_get_single_bytes_and_c_formats() {
        assert_eq!(expand(b"%p1%c%p2%c", &[200, 0]), [200, 0]);
        assert_eq!(expand(b"%p1%!%d%p2%!%d", &[5, 0]), b"01");
        assert_eq!(expand(b"%p1%4d|%p1%03d|%p1%:-3d|%p1%2.2x$<5*>", &[7]), b"   7|007|7  |07");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_template_gives_bounded_output(template in "(%[%cdxpPg'{}0-9?te;+/m:.!i-]|[0-9a$<>]){0,40}", n: i32) {
            prop_assert!(expand(template.as_bytes(), &[n, -1]).len() <= 256 * template.len());
        }
    }
}
