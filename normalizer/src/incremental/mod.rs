//! `@defer` and `@stream`, in the format with paths and the one with `pending` ids.
//!
//! The data delivered so far is kept. Each later part is normalized inside a skeleton of its
//! ancestors from that data, which gives it the id that it was announced for; the ancestors
//! themselves are not written again. A connection's own fields and its edges are copies of a page's,
//! so a part that adds to those is followed by the page so far, for the store to copy from.

mod placeholders;
mod tree;

use std::collections::VecDeque;
use std::sync::Arc;

use serde_json::{Map, Value};
use tasuki_compiler::bind::WriteVariant;
use tasuki_compiler::hash::HashMap;
use tasuki_compiler::json::to_text;
use tasuki_store::flat::{Cell, FlatSource, HandledField};
use tasuki_store::{Error, ErrorKind, GraphqlError};

use self::placeholders::Placeholders;
use self::tree::{Padding, locate, merge, no_such_place, skeleton};
use crate::envelope::no_data;
use crate::failures::{Failures, parse_errors};
use crate::objects::Objects;
use crate::scanner::{Result, Scanner};
use crate::{Limits, Normalized, Root};

/// The state of one response that arrives in parts.
#[derive(Default)]
pub struct Incremental {
    data: Value,
    errors: Vec<GraphqlError>,
    /// The paths that were announced, by id.
    pending: HashMap<String, Vec<Value>>,
    /// The lists whose stream has failed. The older format may go on sending their items.
    broken_lists: Vec<Vec<Value>>,
    /// Whether any part has had a page of a connection.
    has_pages: bool,
    /// The objects that a failed deferred fragment was for.
    failed_fragments: Vec<Vec<Value>>,
    /// Absent in the format with `pending` ids, whose servers send none.
    placeholders: Option<Placeholders>,
    has_next: bool,
}

/// What a part adds to one object.
struct Patch {
    path: Vec<Value>,
    keys: Vec<String>,
    /// For streamed items: how many of the list come before them.
    held_items: usize,
}

fn malformed(problem: impl std::fmt::Display) -> Error {
    Error::new(
        ErrorKind::Response,
        format!("a part of the response {problem}"),
    )
}

fn take_list(object: &mut Value, key: &str) -> Vec<Value> {
    match take(object, key) {
        Value::Array(items) => items,
        _ => Vec::new(),
    }
}

fn take(object: &mut Value, key: &str) -> Value {
    object.get_mut(key).map(Value::take).unwrap_or_default()
}

/// A part without its `data`, and where that is, unless it is null. A server that ignores the
/// directives sends one part, whose data need never become a tree.
fn read_part(bytes: &[u8], limits: Limits) -> Result<(Value, Option<Scanner<'_>>)> {
    let mut scanner = Scanner::new(bytes, limits)?;
    if scanner.peek() != b'{' {
        return Err(scanner.expected("an object"));
    }
    let (mut part, mut data) = (Map::new(), None);
    let mut more = scanner.open(b'}')?;
    while more {
        let key = scanner.key()?;
        if key == "data" && scanner.peek() != b'n' {
            data.get_or_insert(scanner.clone());
            scanner.skip()?;
        } else {
            part.insert(key.into(), scanner.value()?);
        }
        more = scanner.more(b'}')?;
    }
    scanner.end()?;
    Ok((part.into(), data))
}

impl Incremental {
    /// Whether the server has said that more parts follow.
    pub fn has_next(&self) -> bool {
        self.has_next
    }

    /// Takes the next part, and gives what to merge, in order.
    pub fn push(
        &mut self,
        root: Root<'_>,
        bytes: &[u8],
        limits: Limits,
    ) -> Result<Vec<Normalized>> {
        let (mut part, data) = read_part(bytes, limits)?;
        let is_entry = part.get("path").is_some();
        // A subscription that has reconnected starts over in the middle of an event.
        let is_first = !self.has_next || (data.is_some() && !is_entry);
        // Before anything can fail, so that the event after a bad one is not taken for its part.
        let has_next = part["hasNext"].as_bool();
        self.has_next = has_next.unwrap_or(!is_first);

        let mut all = Vec::new();
        let mut entries = take_list(&mut part, "incremental");
        let data = || data.map_or(Ok(Value::Null), |mut scanner| scanner.value());
        if is_first {
            let has_next = std::mem::take(self).has_next;
            let mut first = crate::response(root, bytes, limits)?;
            self.has_next = has_next;
            if !has_next && entries.is_empty() && part["completed"].is_null() {
                return Ok(vec![first]);
            }
            self.errors = first.errors.clone();
            self.data = data()?;
            if part["pending"].is_null() {
                let placeholders = self.placeholders.insert(Placeholders::default());
                placeholders.take_out(&mut self.data, root.set, &mut Vec::new(), &self.errors);
                if !placeholders.is_empty() {
                    let text = limits.to_bytes(&self.data)?;
                    let failures = Failures::of(&self.errors);
                    first.source = Objects::new(&mut Scanner::new(&text, limits)?)
                        .root(root, failures.as_ref())?;
                }
            }
            first.source.is_partial = true;
            all.push(first);
        } else if is_entry {
            // The first draft sent each entry as a part of its own.
            let mut entry = part.clone();
            entry["data"] = data()?;
            entries.push(entry);
        }
        let known_errors = self.errors.len();
        if !is_first && !is_entry {
            let errors = parse_errors(take(&mut part, "errors"));
            if has_next.is_none() && entries.is_empty() && !errors.is_empty() {
                self.has_next = false;
                return Err(no_data(errors, &[]));
            }
            self.errors.extend(errors);
        }
        for mut announced in take_list(&mut part, "pending") {
            let path = take_list(&mut announced, "path");
            self.pending.insert(to_text(&announced["id"]), path);
        }
        entries.dedup_by(|next, previous| join_items(previous, next).is_some());
        all.extend(self.apply(root, entries, limits)?);
        while !self.has_next
            && let Some(placeholders) = self.placeholders.as_mut().filter(|left| !left.is_empty())
        {
            let entries = placeholders.settle(&self.data, &self.failed_fragments);
            all.extend(self.apply(root, entries, limits)?);
        }
        self.has_pages |= all
            .iter()
            .any(|part| part.source.handled.iter().any(is_page));
        if !self.has_next && self.has_pages {
            all.push(Normalized::of_records(self.whole_pages(root, limits)?));
        }
        for mut completed in take_list(&mut part, "completed") {
            self.pending.remove(&to_text(&completed["id"]));
            self.errors
                .extend(parse_errors(take(&mut completed, "errors")));
        }
        all.push(Normalized {
            errors: self.errors[known_errors..].to_vec(),
            extensions: take(&mut part, "extensions"),
            ..Normalized::default()
        });
        if !self.has_next {
            *self = Self::default();
        }
        Ok(all)
    }

    /// Takes entries of `incremental`, and gives what to merge for them.
    fn apply(
        &mut self,
        root: Root<'_>,
        entries: Vec<Value>,
        limits: Limits,
    ) -> Result<Vec<Normalized>> {
        let mut entries = VecDeque::from(entries);
        let mut all = Vec::new();
        while let Some(mut entry) = entries.pop_front() {
            self.errors.extend(parse_errors(take(&mut entry, "errors")));
            let entry = match &mut self.placeholders {
                Some(placeholders) => placeholders.hold_if_early(&self.data, entry),
                None => Some(entry),
            };
            let Some(patch) = entry.map_or(Ok(None), |entry| self.absorb(entry, limits))? else {
                continue;
            };
            if let Some(placeholders) = &mut self.placeholders {
                entries.extend(placeholders.fill(&patch));
                placeholders.take_out_of_patch(&mut self.data, root.set, &patch, &self.errors);
            }
            let sources = self.normalize(root, &patch, limits)?;
            all.extend(sources.into_iter().map(Normalized::of_records));
        }
        Ok(all)
    }

    /// Adds an entry of `incremental` to the data. `None` if it has failed, or its place has.
    fn absorb(&mut self, mut entry: Value, limits: Limits) -> Result<Option<Patch>> {
        let mut path = match (entry.get("id"), entry.get("path")) {
            (Some(id), None) => (self.pending.get(&to_text(id)).cloned()).ok_or_else(|| {
                malformed(format_args!(
                    "has the id {}, which was not announced",
                    to_text(id)
                ))
            })?,
            (_, Some(Value::Array(path))) => path.clone(),
            _ => return Err(malformed("has neither a path nor an id")),
        };
        path.extend(take_list(&mut entry, "subPath"));
        if path.len() > limits.depth() {
            return Err(limits.too_deep());
        }
        let data = take(&mut entry, "data");
        if entry.get("items").is_none() && self.is_next_item(&path) {
            // PostGraphile sends each streamed item as `data`.
            return self.absorb_items(path, vec![data].into());
        }
        if let Value::Object(data) = data {
            let keys = data.keys().cloned().collect();
            let Some(target) = locate(&mut self.data, &path)? else {
                return Ok(None);
            };
            if !target.is_object() {
                return Err(no_such_place(&path));
            }
            merge(target, data.into());
            return Ok(Some(Patch {
                path,
                keys,
                held_items: 0,
            }));
        }
        match entry.get_mut("items").map(Value::take) {
            Some(items) => self.absorb_items(path, items),
            None => {
                self.failed_fragments.push(path);
                Ok(None)
            }
        }
    }

    /// Whether `path` is just past the end of a list.
    fn is_next_item(&self, path: &[Value]) -> bool {
        let Some((index, list)) = path.split_last() else {
            return false;
        };
        let list = tree::at(&self.data, list).and_then(Value::as_array);
        list.is_some_and(|list| tree::as_index(index) == Some(list.len()))
    }

    /// In the older format `path` ends in the index of the first item; in the newer, items append.
    fn absorb_items(&mut self, mut path: Vec<Value>, items: Value) -> Result<Option<Patch>> {
        let index = path.pop_if(|step| step.is_u64());
        let index = index.as_ref().and_then(tree::as_index);
        let Value::Array(items) = items else {
            self.broken_lists.push(path);
            return Ok(None);
        };
        let Some(target) = locate(&mut self.data, &path)? else {
            return Ok(None);
        };
        let (Value::Array(list), Some(Value::String(key))) = (target, path.last()) else {
            return Err(no_such_place(&path));
        };
        // A lower index is no mistake: a deferred fragment that repeats a list streams it again.
        let (held_items, keys) = (index.unwrap_or(list.len()), vec![key.clone()]);
        if held_items > list.len() {
            let problem = format!("does not follow the {} items of {key}", list.len());
            return match self.broken_lists.contains(&path) {
                true => Ok(None),
                false => Err(malformed(problem)),
            };
        }
        tree::merge_items(list, held_items, items);
        path.pop();
        Ok(Some(Patch {
            path,
            keys,
            held_items,
        }))
    }

    /// Every page of the response, now that no list has more to come.
    fn whole_pages(&self, root: Root<'_>, limits: Limits) -> Result<FlatSource> {
        let (mut source, _) = read(root, &self.data, &self.errors, limits)?;
        source.handled.retain(is_page);
        source.context = Some(source.entries.len());
        Ok(source)
    }

    /// What a patch adds, and then the page that it adds to, if there is one.
    fn normalize(&self, root: Root<'_>, patch: &Patch, limits: Limits) -> Result<Vec<FlatSource>> {
        let (source, variants) = self.normalize_alone(root, patch, limits)?;
        let steps = patch.path.iter().enumerate();
        let steps: Vec<_> = steps
            .filter_map(|(at, s)| Some((at, s.as_str()?)))
            .collect();
        let mut near = steps.iter().zip(&variants).rev().take(2);
        let Some(((at, key), _)) = near.find(|((_, key), variant)| is_connection(variant, key))
        else {
            return Ok(vec![source]);
        };
        let whole = Patch {
            path: patch.path[..*at].to_vec(),
            keys: vec![(*key).to_owned()],
            held_items: 0,
        };
        let (mut page, _) = self.normalize_alone(root, &whole, limits)?;
        let owner = page.context.replace(page.entries.len());
        page.handled
            .retain(|handled| Some(handled.entry as usize) == owner && is_page(handled));
        Ok(vec![source, page])
    }

    /// Also gives the selections of each entry.
    fn normalize_alone(
        &self,
        root: Root<'_>,
        patch: &Patch,
        limits: Limits,
    ) -> Result<WithVariants> {
        let beneath = |error: &&GraphqlError| error.path().starts_with(&patch.path);
        let errors: Vec<_> = self.errors.iter().filter(beneath).cloned().collect();
        let read = |padding| {
            read(
                root,
                &skeleton(&self.data, &patch.path, patch, padding),
                &errors,
                limits,
            )
        };
        // Padding costs as much as the list is long, for each of its rows. Only errors and the ids
        // of objects with none of their own depend on it.
        let (mut source, mut variants) = read(Padding::None)?;
        if let Some(last_index) = patch.path.iter().rposition(Value::is_u64) {
            let depth = |path: &[Value]| path.iter().filter(|step| step.is_string()).count();
            let chain = source.entries.iter().take(depth(&patch.path) + 1);
            let mut below_index = chain.skip(depth(&patch.path[..last_index]));
            if !errors.is_empty() || !below_index.any(|entry| entry.keyed) {
                (source, variants) = read(Padding::ToIndex)?;
            }
        }

        // The skeleton is a chain, so its objects are the first entries.
        let target = patch.path.iter().filter(|step| step.is_string()).count();
        let Some(variant) = variants.get(target) else {
            return Ok(WithVariants::default());
        };
        narrow(&mut source, target, variant, patch);
        Ok((source, variants))
    }
}

type WithVariants = (FlatSource, Vec<Arc<WriteVariant>>);

fn read(
    root: Root<'_>,
    data: &Value,
    errors: &[GraphqlError],
    limits: Limits,
) -> Result<WithVariants> {
    // The parts were each within the limit on size, though all of them together may not be.
    let limits = Limits {
        bytes: usize::MAX,
        ..limits
    };
    let text = limits.to_bytes(data)?;
    let mut scanner = Scanner::new(&text, limits)?;
    let mut objects = Objects::new(&mut scanner);
    objects.variants = Some(Vec::new());
    let source = objects.root(root, Failures::of(errors).as_ref())?;
    Ok((source, objects.variants.unwrap_or_default()))
}

/// Moves the items of `next` to `previous` if they follow on in the same list. The older format
/// has an entry for each item, and each write of a list costs as much as the list is long.
fn join_items(previous: &mut Value, next: &mut Value) -> Option<()> {
    let (start, list) = previous["path"].as_array()?.split_last()?;
    let (index, next_list) = next["path"].as_array()?.split_last()?;
    let end = tree::as_index(start)?.checked_add(previous["items"].as_array()?.len());
    if list != next_list || tree::as_index(index) != Some(end?) || !next["errors"].is_null() {
        return None;
    }
    let items = next.get_mut("items")?.as_array_mut()?;
    previous["items"].as_array_mut()?.append(items);
    Some(())
}

fn is_connection(variant: &WriteVariant, key: &str) -> bool {
    let field = variant.index_of(key).map(|index| &variant.fields[index]);
    field.is_some_and(|field| field.pages().next().is_some())
}

fn is_page(handled: &HandledField) -> bool {
    handled.variant.fields[handled.field]
        .pages()
        .next()
        .is_some()
}

/// Leaves in `source` only what the patch adds to the entry `target`.
fn narrow(source: &mut FlatSource, target: usize, variant: &WriteVariant, patch: &Patch) {
    let delivered: Vec<_> = patch
        .keys
        .iter()
        .filter_map(|key| variant.index_of(key))
        .collect();
    let first_cell = source.entries[target].cells.range().start;
    for (position, key) in variant.layout.keys().iter().enumerate() {
        let cell = &mut source.cells[first_cell + position];
        if !delivered
            .iter()
            .any(|index| variant.fields[*index].storage_key == *key)
        {
            *cell = Cell::Missing;
        } else if let Cell::List(items) | Cell::Links(items) = *cell {
            source.cells[items.range()][..patch.held_items].fill(Cell::Missing);
        }
    }
    source.handled.retain(|handled| {
        let entry = handled.entry as usize;
        entry > target || (entry == target && delivered.contains(&handled.field))
    });
    source.context = Some(target);
    source.is_partial = true;
}
