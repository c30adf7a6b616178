//! Finds the number in a line, but never guesses.

/// The number that begins the line, or else one that stands alone after its only `=`.
pub fn find(line: &str) -> Option<f64> {
    // In `45.0°C (high = 80.0°C)` that is only a limit.
    let is_sole_assignment = |(before, after): &(&str, &str)| {
        !after.contains('=') && before.split_whitespace().all(|word| leading_number(word).is_none())
    };
    let split_at_equals = || line.split_once('=').filter(is_sole_assignment);
    let number = leading_number(line).or_else(|| leading_number(split_at_equals()?.1.trim_start()));
    number.filter(|_| !is_hex_dump(line))
}

/// As a 1-Wire sensor gives: `72 01 4b 46`. Its first byte would pass for a number.
fn is_hex_dump(line: &str) -> bool {
    let is_byte = |word: &&str| word.len() == 2 && word.chars().all(|c| c.is_ascii_hexdigit());
    let bytes: Vec<&str> = line.split_whitespace().take_while(is_byte).collect();
    bytes.len() >= 4 && bytes.iter().any(|byte| byte.contains(char::is_alphabetic))
        || bytes.len() >= 8 && bytes.iter().any(|byte| byte.starts_with('0'))
}

/// It may be in quotes, and have a unit after it.
fn leading_number(text: &str) -> Option<f64> {
    let word = text.trim_start_matches(['"', '\'']).split(' ').next()?;
    if let Some(hex) = word.strip_prefix("0x").or(word.strip_prefix("0X")) {
        let hex = hex.trim_end_matches(|c: char| !c.is_alphanumeric());
        return u64::from_str_radix(hex, 16).ok().map(|number| number as f64);
    }
    let digits = word.trim_end_matches(|c: char| !c.is_ascii_digit()).replace(['−', '–'], "-");
    // Before three digits, a lone comma may part thousands or decimals.
    let with_point = ungrouped(&digits, '.').unwrap_or(digits.clone()).parse().ok();
    let with_comma = ungrouped(&digits, ',').and_then(|digits| digits.parse().ok());
    let is_doubtful =
        !digits.contains('.') && with_point.zip(with_comma).is_some_and(|(a, b)| a != b);
    with_point.or(with_comma).filter(|number: &f64| number.is_finite() && !is_doubtful)
}

/// With a point for this `decimal` mark, and without marks between its thousands. `None` if those
/// are not three digits apart.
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
        is_grouped.then_some(())?;
    }
    let point = if fraction.is_empty() { "" } else { "." };
    Some(format!("{}{point}{fraction}", groups.concat()))
}
