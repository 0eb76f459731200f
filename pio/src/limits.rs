//! The limits field: which values an attribute may have.

use bstr::ByteSlice;
use liblp::{Problem, Result, Text, decode};

use crate::colon::Attribute;
use crate::language::{Evaluator, Expansion, Piece};

/// Each operator's letter and data, after the escapes are expanded.
fn operators(mut text: &[u8]) -> Option<Vec<(u8, &[u8])>> {
    let mut found = Vec::new();
    while let [letter, rest @ ..] = text.trim_ascii_start() {
        let mut depth = 0;
        let end = rest.iter().position(|byte| {
            depth += i32::from(*byte == b'[') - i32::from(*byte == b']');
            depth <= 0
        })?;
        found.push((*letter, if end == 0 { &rest[..1] } else { &rest[1..end] }));
        text = &rest[end + 1..];
    }
    Some(found)
}

/// The job's values must not add operators or commands.
fn without_operators(expansion: Expansion) -> Vec<u8> {
    let harmless = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b"-+._!".contains(&byte) { byte } else { b'_' }
    };
    let bytes = |piece| match piece {
        Piece::FromJob(value) => value.into_iter().map(harmless).collect(),
        Piece::Own(text) => text,
        _ => Vec::new(),
    };
    expansion.pieces.into_iter().flat_map(bytes).collect()
}

fn range_remedy(range: &[u8], value: &[u8]) -> Option<String> {
    let number = |text: &[u8]| str::from_utf8(text.trim_ascii()).ok()?.parse::<i64>().ok();
    let (low, high) = range.split_once_str("..").map(|(low, high)| (number(low), number(high)))?;
    let is_within = number(value).is_some_and(|value| {
        low.is_none_or(|low| low <= value) && high.is_none_or(|high| value <= high)
    });
    let bound = |word: &str, bound: Option<i64>| {
        bound.map(|bound| format!(" {word} {bound}")).unwrap_or_default()
    };
    (!is_within)
        .then(|| format!("Give a whole number{}{}.", bound("from", low), bound("up to", high)))
}

/// `[catalog,set,message;][labels=]values`
fn fixed_choices(data: &[u8]) -> Vec<Vec<u8>> {
    let values = data.rsplit(|byte| b";=".contains(byte)).next().unwrap_or_default();
    values.split_str(",").map(|choice| choice.trim_ascii().to_vec()).collect()
}

fn listed_choices(
    command: &[u8],
    field: Option<&[u8]>,
    evaluator: &mut Evaluator,
) -> Result<Vec<Vec<u8>>> {
    let (output, _) = evaluator.command_output(&Expansion::own(command))?;
    let index = [b"1", b"2"].iter().position(|number| field == Some(&number[..]));
    let choice = |line: &[u8]| match index {
        Some(index) => line.fields_with(char::is_whitespace).nth(index).map(<[u8]>::to_vec),
        None => Some(line.trim_ascii().to_vec()),
    };
    Ok(output.lines().filter_map(choice).collect())
}

/// Checks the value that the attribute has for this evaluator.
pub fn check(attribute: &Attribute, evaluator: &mut Evaluator) -> Result<()> {
    let (Ok(name), false) = (attribute.name.as_bytes().try_into(), attribute.limits.is_empty())
    else {
        return Ok(());
    };
    let (value, limits) =
        (evaluator.bytes(name)?, without_operators(evaluator.field(&attribute.limits)?));
    let operators = operators(&limits).ok_or_else(|| {
        let what = format!("limits of the attribute {}", attribute.name);
        Problem::bad_value(
            &what,
            Text::cleaned(&limits, 80),
            "Follow each letter with one character or [data].",
        )
    })?;
    let data_of =
        |wanted: u8| operators.iter().find(|(letter, _)| *letter == wanted).map(|(_, data)| *data);
    let is_closed = data_of(b'E') == Some(b"n");
    for &(letter, data) in &operators {
        let choices = match letter {
            b'R' | b'T' if is_closed => Some(fixed_choices(data)),
            b'L' | b'M' if is_closed => Some(listed_choices(data, data_of(b'F'), evaluator)?),
            _ => None,
        };
        let takes_several = matches!(letter, b'T' | b'M');
        let mut chosen = value.trim_ascii().split(|byte| takes_several && *byte == b',');
        let remedy = match (letter, choices) {
            (b'G', _) => range_remedy(data, &value),
            (b'V', _) => (Expansion::own(data).number() != 0)
                .then(|| "It does not suit the other settings.".into()),
            (_, Some(choices))
                if !chosen.all(|item| choices.iter().any(|choice| choice == item)) =>
            {
                Some(format!("This printer takes {}.", decode::lossy(&bstr::join(", ", &choices))))
            }
            _ => None,
        };
        if let Some(remedy) = remedy {
            evaluator.blame_flags(attribute.name.flag().as_slice());
            let what =
                attribute.name.flag().map_or(format!("value of {}", attribute.name), |flag| {
                    format!("value of -{}", char::from(flag))
                });
            return Err(Problem::bad_value(&what, decode::lossy(&value), remedy));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use liblp::paths::Paths;

    use super::*;
    use crate::colon::Definition;
    use crate::flags::Flags;

    fn is_valid(limits: &str, value: &str) -> bool {
        let file = format!("::_l::48\n::_t::0\n::li::EnR[7]\n::_b:{limits}:0");
        let definition = Definition::parse(file.as_bytes(), "test").unwrap();
        let (flags, paths) =
            (Flags::from([(b'b', value.into())]), Paths::under("/nonexistent".as_ref()).unwrap());
        check(definition.get(b"_b").unwrap(), &mut Evaluator::new(&definition, &flags, &paths))
            .is_ok()
    }

    #[test]
    fn each_operator_passes_and_refuses_what_it_should() {
        for (limits, valid, invalid) in [
            ("G[50..100]", &["50", "100"][..], &["49", "101", "5x", ""][..]),
            ("E#G[1..]", &["1"], &["0"]),
            ("G[..5]", &["-9"], &["6"]),
            ("DnEnR[1,3]", &["3"], &["2", "1,3"]),
            ("EnR[none,full,emulator=0,1,2]", &["2"], &["3", "full"]),
            ("EnR[pio.cat,1,5;no,yes=!,+]", &["+"], &["5"]),
            ("R[1,3]Qy S[e100]C[_s,_p]H[a.cat,1,2]I[18]", &["2"], &[]),
            ("EnT[a,b,c]", &["a,c"], &["a,d"]),
            ("EnL[echo 1 one; echo 2 two]F2", &["two"], &["2"]),
            ("EnM[echo a b; echo c]", &["c,a b"], &["a"]),
            ("V[%?%G_b%{100}%>%t1%e%?%G_b%{0}%<%t1%e0%;%;]", &["0", "100"], &["-1", "101"]),
            ("G[0..%?%G_l%{0}%=%t%e%G_l%G_t%-%{1}%-%d%;]", &["47"], &["48"]),
            ("%Ili", &["7"], &["8"]),
            ("EnR[a,%I_b]", &["b"], &["x]R[x"]),
        ] {
            valid.iter().for_each(|value| assert!(is_valid(limits, value), "{limits} {value}"));
            invalid.iter().for_each(|value| assert!(!is_valid(limits, value), "{limits} {value}"));
        }
    }
}
