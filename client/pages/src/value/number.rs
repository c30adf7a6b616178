//! Extracts the number from a line of output, and refuses ambiguous text.

/// Returns the number at the start of `line`, or else the one after its only `=`. Returns `None` if
/// there is none, it is ambiguous, or the line is a hex dump.
pub fn find(line: &str) -> Option<f64> {
    // Ignore the `=` if a number precedes it: in `45.0°C (high = 80.0°C)` it only gives a limit.
    let is_sole_assignment = |(before, after): &(&str, &str)| {
        !after.contains('=') && before.split_whitespace().all(|word| leading_number(word).is_none())
    };
    let split_at_equals = || line.split_once('=').filter(is_sole_assignment);
    let number = leading_number(line).or_else(|| leading_number(split_at_equals()?.1.trim_start()));
    if is_hex_dump(line) { None } else { number }
}

/// Returns true if `line` starts with hex bytes, like the `72 01 4b 46` of a 1-Wire sensor: at
/// least four that include a letter, or eight that include a leading zero. The first byte would
/// otherwise be mistaken for a number.
fn is_hex_dump(line: &str) -> bool {
    let is_byte = |word: &&str| word.len() == 2 && word.chars().all(|c| c.is_ascii_hexdigit());
    let bytes: Vec<&str> = line.split_whitespace().take_while(is_byte).collect();
    (bytes.len() >= 4 && bytes.iter().any(|byte| byte.contains(char::is_alphabetic)))
        || (bytes.len() >= 8 && bytes.iter().any(|byte| byte.starts_with('0')))
}

/// Parses the first word of `text` as a decimal or `0x` number, which may be quoted or followed by
/// a unit. Returns `None` if it is not a number or is ambiguous, like `1,234`.
fn leading_number(text: &str) -> Option<f64> {
    let word = text.trim_start_matches(['"', '\'']).split(' ').next()?;
    if let Some(hex) = word.strip_prefix("0x").or(word.strip_prefix("0X")) {
        let hex = hex.trim_end_matches(|c: char| !c.is_alphanumeric());
        return u64::from_str_radix(hex, 16).ok().map(|number| number as f64);
    }
    let digits = word.trim_end_matches(|c: char| !c.is_ascii_digit()).replace(['−', '–'], "-");
    // A lone comma before three digits could be a thousands separator or a decimal mark.
    let with_point = ungrouped(&digits, '.').unwrap_or(digits.clone()).parse().ok();
    let with_comma = ungrouped(&digits, ',').and_then(|digits| digits.parse().ok());
    let is_doubtful =
        !digits.contains('.') && with_point.zip(with_comma).is_some_and(|(a, b)| a != b);
    with_point.or(with_comma).filter(|number: &f64| number.is_finite() && !is_doubtful)
}

/// Rewrites `digits`, whose decimal mark is `decimal`, with a decimal point and without thousands
/// separators. Returns `None` if the separators do not form plausible groups of three.
fn ungrouped(digits: &str, decimal: char) -> Option<String> {
    let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
    let groups: Vec<&str> = whole.split([',', '.', '\'', '’', '\u{a0}', '\u{202f}']).collect();
    if let [first, rest @ ..] = &groups[..]
        && !rest.is_empty()
    {
        let first = first.trim_start_matches(['-', '+']);
        // 192.168.100.200 is an address, and 23.125,45 may be two columns.
        let is_grouped = (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && rest.iter().all(|group| group.len() == 3)
            && !(whole.contains('.') && (fraction.is_empty() || rest.len() == 1));
        if !is_grouped {
            return None;
        }
    }
    let point = if fraction.is_empty() { "" } else { "." };
    Some(format!("{}{point}{fraction}", groups.concat()))
}
