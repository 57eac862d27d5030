//! The responses of the application workloads. `peers/responses.js` makes the same bytes.

use std::ops::Range;

use super::join;

/// The title of the issue with this id.
pub fn title(id: &str) -> String {
    format!("The title of issue {id}")
}

fn issue(id: &str, comments: usize) -> String {
    format!(
        r#"{{"createdAt":"2020-01-02T03:04:05Z","title":"{}","comments":{{"totalCount":{comments}}},"id":"{id}","__typename":"Issue"}}"#,
        title(id)
    )
}

/// A repository of `count` issues, each with this many comments and an id that starts with `prefix`.
pub fn repository(count: usize, comments: usize, prefix: &str) -> String {
    let nodes = join(0..count, |n| issue(&format!("{prefix}{n}"), comments));
    format!(r#"{{"data":{{"repository":{{"issues":{{"nodes":[{nodes}]}},"id":"r{prefix}"}}}}}}"#)
}

/// A page of Backlog with these issues.
pub fn backlog(issues: Range<usize>) -> String {
    let last = issues.end.saturating_sub(1);
    let edges = join(issues, |n| {
        let node = issue(&format!("i{n}"), 0);
        format!(r#"{{"node":{node},"cursor":"at{n}"}}"#)
    });
    format!(
        r#"{{"data":{{"repository":{{"issues":{{"edges":[{edges}],"pageInfo":{{"endCursor":"at{last}","hasNextPage":true}}}},"id":"r"}}}}}}"#
    )
}

/// A response that gives the issue `i5` the title `title {run}`.
pub fn retitled(run: usize) -> String {
    format!(r#"{{"data":{{"node":{{"__typename":"Issue","title":"title {run}","id":"i5"}}}}}}"#)
}
