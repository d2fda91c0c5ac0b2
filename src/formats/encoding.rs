//! Encodings of text: those of the web, and the code pages of DOS.

use std::borrow::Cow;

use encoding_rs::Encoding;
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

/// Code pages that the web knows by another name than `windows-…`.
const NAMED_PAGES: [(u16, &str); 12] = [
    (866, "ibm866"),
    (932, "shift_jis"),
    (936, "gbk"),
    (950, "big5"),
    (10000, "macintosh"),
    (10007, "x-mac-cyrillic"),
    (20866, "koi8-r"),
    (20932, "euc-jp"),
    (21866, "koi8-u"),
    (51949, "euc-kr"),
    (54936, "gb18030"),
    (65001, "utf-8"),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TextEncoding {
    Web(&'static Encoding),
    /// By its number. Each has one byte to a character.
    Dos(u16),
}

impl TextEncoding {
    /// By a name on the web, or as a `.cpg` has it: `850`, `CP1252`, `ANSI 1251`, `OEM 437`, `88591`, `UTF8`…
    pub fn named(name: &str) -> Option<Self> {
        let name = name.trim_matches(|letter: char| letter.is_whitespace() || "\u{feff}\0\x1a".contains(letter));
        let plain = name.to_ascii_lowercase().replace([' ', '-', '_'], "");
        let number = plain.trim_start_matches(|letter: char| letter.is_ascii_alphabetic());
        let web = |label: &str| Encoding::for_label_no_replacement(label.as_bytes()).map(Self::Web);
        let by_number = || match number.strip_prefix("8859") {
            Some(part) => web(&format!("iso-8859-{part}")),
            None => Self::of_code_page(number.parse().ok()?),
        };
        web(name).or_else(|| web(&plain)).or_else(by_number)
    }

    pub fn of_code_page(number: u16) -> Option<Self> {
        let label = match (number, NAMED_PAGES.iter().find(|(page, _)| *page == number)) {
            (_, Some((_, label))) => label.to_string(),
            (28591..=28606, _) => format!("iso-8859-{}", number - 28590),
            _ => format!("windows-{number}"),
        };
        let dos = || DECODING_TABLE_CP_MAP.contains_key(&number).then_some(Self::Dos(number));
        Encoding::for_label(label.as_bytes()).map(Self::Web).or_else(dos)
    }

    /// Also returns whether a byte had no meaning, and became U+FFFD.
    pub fn decode(self, bytes: &[u8]) -> (Cow<'_, str>, bool) {
        match self {
            Self::Web(encoding) => encoding.decode_without_bom_handling(bytes),
            Self::Dos(number) => {
                let text = DECODING_TABLE_CP_MAP[&number].decode_string_lossy(bytes);
                let has_errors = text.contains(char::REPLACEMENT_CHARACTER);
                (text.into(), has_errors)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_spellings_of_a_code_page_are_known() {
        let spellings: [(&[&str], &[u8], &str); 6] = [
            (&["850", "CP850", "IBM850", "OEM 850", "cp-850\r\n", "DOS850"], b"M\x81ller \x9b", "Müller ø"),
            (&["437", "cp437"], b"\x9b", "¢"),
            (&["1252", "ANSI 1252", "Windows-1252", "WIN1252", "88591", "ISO 8859-1", "latin1"], b"\xe9", "é"),
            (&["UTF-8", "utf8", "UTF 8", "65001", "\u{feff}UTF-8\n", "utf_8"], "é".as_bytes(), "é"),
            (&["88595", "ISO-8859-5", "8859_5", "28595"], b"\xd0", "а"),
            (&["932", "SJIS", "Shift_JIS", "CP932"], b"\x93\x8c", "東"),
        ];
        for (names, bytes, text) in spellings {
            for name in names {
                assert_eq!(
                    TextEncoding::named(name).map(|known| known.decode(bytes).0).as_deref(),
                    Some(text),
                    "{name}"
                );
            }
        }
        assert_eq!(["", "System", "12345"].map(TextEncoding::named), [None; 3]);
    }
}
