//! A response with the shape and size of GitHub's: 50 repositories, 885 issues, 198 KB.

use fastrand::Rng;
use serde_json::Value;

/// Issues in each of ten repositories: as on GitHub, many have none and some fill their page.
const ISSUE_COUNTS: [usize; 10] = [9, 50, 0, 0, 29, 3, 50, 0, 35, 1];
const WORDS: &str = "add build cache cannot crash error fails feature for in install memory \
    missing on request support test the update when Windows with";

/// The minified response, with `scale` times 50 repositories.
pub(super) fn body(scale: usize) -> String {
    let mut writer = Writer {
        rng: Rng::with_seed(2018),
        words: WORDS.split(' ').collect(),
        issues: 0,
    };
    let counts = ISSUE_COUNTS.into_iter().cycle().take(50 * scale);
    let nodes: Vec<_> = counts.map(|issues| writer.repository(issues)).collect();
    format!(
        r#"{{"data":{{"organization":{{"__typename":"Organization","repositories":{{"__typename":"RepositoryConnection","nodes":[{}]}}}}}}}}"#,
        nodes.join(",")
    )
}

struct Writer {
    rng: Rng,
    words: Vec<&'static str>,
    issues: usize,
}

impl Writer {
    fn repository(&mut self, issues: usize) -> String {
        let nodes: Vec<_> = (0..issues).map(|_| self.issue()).collect();
        let homepage = match self.rng.bool() {
            true => format!("https://example.github.io/{}/", self.word()),
            false => String::new(),
        };
        format!(
            r#"{{"__typename":"Repository","createdAt":"{}","homepageUrl":"{homepage}","issues":{{"__typename":"IssueConnection","nodes":[{}]}}}}"#,
            self.date(),
            nodes.join(",")
        )
    }

    fn issue(&mut self) -> String {
        self.issues += 1;
        let number = self.issues;
        let noise: String = (0..8).map(|_| self.rng.alphanumeric()).collect();
        format!(
            r#"{{"__typename":"Issue","createdAt":"{}","id":"MDU6SXNzdWU{noise}{number:04}=","title":{},"comments":{{"__typename":"IssueCommentConnection","totalCount":{}}}}}"#,
            self.date(),
            Value::from(self.title()),
            self.rng.u32(0..30)
        )
    }

    /// One in twenty needs escapes, and a few are not ASCII.
    fn title(&mut self) -> String {
        let words: Vec<_> = (0..self.rng.u32(3..14)).map(|_| self.word()).collect();
        match self.rng.u32(0..300) {
            0 => format!("{} → café", words.join(" ")),
            1..=15 => format!("\"{}\"", words.join(" ")),
            _ => words.join(" "),
        }
    }

    fn word(&mut self) -> &'static str {
        self.words[self.rng.u32(..self.words.len() as u32) as usize]
    }

    fn date(&mut self) -> String {
        let [year, month, day, hour, minute, second] =
            [2010..2019, 1..13, 1..29, 0..24, 0..60, 0..60].map(|range| self.rng.u32(range));
        format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}Z")
    }
}
