//! Tests the parsing of a brightness or contrast level into an `Adjustment`.

use paneld_client::Adjustment::{self, By, To};

#[test]
fn the_syntax_of_brightnessctl_is_accepted() {
    let forms = [
        ("50", To(50)),
        ("50%", To(50)),
        ("+10%", By(10)),
        ("10%+", By(10)),
        ("10%-", By(-10)),
        ("-10%", By(-10)),
        ("-7", By(-7)),
    ];
    for (text, expected) in forms {
        assert_eq!(text.parse::<Adjustment>().unwrap(), expected, "{text}");
    }
}

#[test]
fn malformed_or_out_of_range_text_is_rejected() {
    for text in
        ["", "%", "101", "+101%", "++5", "+5-", "-+5", "5%%", "5.5", "1e2", "0x10", "five", "5 5"]
    {
        assert!(text.parse::<Adjustment>().is_err(), "{text}");
    }
}

#[test]
fn random_text_never_parses_to_a_value_out_of_range() {
    let mut random = fastrand::Rng::with_seed(7565);
    let characters = ['0', '1', '5', '9', '+', '-', '%', ' ', '.', '\0', '٣', '−'];
    let mut accepted = 0;
    for _ in 0..100_000 {
        let text: String = (0..random.usize(..8)).flat_map(|_| random.choice(characters)).collect();
        if let Ok(adjustment) = text.parse() {
            assert!(matches!(adjustment, To(..=100) | By(-100..=100)), "{text:?}");
            accepted += 1;
        }
    }
    assert!(accepted > 1000);
}
