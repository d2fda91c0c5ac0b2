//! The brackets of a reference system's WKT, whatever its version.

/// Real definitions nest six deep.
const DEEPEST: usize = 16;

/// `KEYWORD[value, …, CHILD[…], …]`
#[derive(Debug, Default)]
pub(super) struct Node<'a> {
    pub keyword: &'a str,
    /// Its texts, numbers and bare words.
    pub values: Vec<&'a str>,
    pub children: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    /// A node without a keyword, whose children are all that stands in the text. Esri puts heights after the map.
    pub fn parse(mut text: &'a str) -> Option<Self> {
        Self::read("", &mut text, 0)
    }

    /// Reads up to and past the closing bracket.
    fn read(keyword: &'a str, text: &mut &'a str, depth: usize) -> Option<Self> {
        let mut node = Self { keyword, ..Self::default() };
        loop {
            *text = text.trim_start_matches(|letter: char| letter.is_whitespace() || letter == ',' || letter == '\0');
            if text.is_empty() || text.starts_with([']', ')']) {
                let is_complete = depth == 0 || !text.is_empty();
                *text = text.get(1..).unwrap_or_default();
                return is_complete.then_some(node);
            } else if let Some(quoted) = text.strip_prefix('"') {
                // Two quotes in a row stand for one.
                let mut end = quoted.find('"')?;
                while quoted[end + 1..].starts_with('"') {
                    end += 2 + quoted[end + 2..].find('"')?;
                }
                node.values.push(&quoted[..end]);
                *text = &quoted[end + 1..];
                continue;
            }
            let (word, rest) = text.split_at(text.find([',', '[', ']', '(', ')', '"']).unwrap_or(text.len()));
            *text = rest;
            match rest.strip_prefix(['[', '(']) {
                Some(_) if depth == DEEPEST => return None,
                Some(inside) => {
                    *text = inside;
                    node.children.push(Self::read(word.trim(), text, depth + 1)?);
                }
                None => node.values.push(word.trim()),
            }
        }
    }

    /// Whether its keyword is one of some, which are parted by spaces.
    pub fn is(&self, keywords: &str) -> bool {
        keywords.split(' ').any(|keyword| keyword.eq_ignore_ascii_case(self.keyword))
    }

    pub fn all(&self, keywords: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.is(keywords))
    }

    pub fn child(&self, keywords: &'static str) -> Option<&Self> {
        self.all(keywords).next()
    }

    pub fn name(&self) -> &'a str {
        self.values.first().copied().unwrap_or_default()
    }

    pub fn number(&self, place: usize) -> Option<f64> {
        self.values.get(place)?.parse().ok().filter(|number: &f64| number.is_finite())
    }
}
