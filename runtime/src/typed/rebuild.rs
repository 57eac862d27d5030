//! Building a list of objects, with all that it can share of the list before it.

use tasuki_compiler::hash::HashMap;
use tasuki_store::ListParts;

use super::List;
use super::decode::Last;
use super::fault::Decoded;
use super::rows::{Row, Rows};
use crate::Data;

/// The list has the parts that its data has. `build` is given each new item, with its index.
pub(super) fn rebuild<T>(
    data: &Data,
    last: Last<'_, List<T>>,
    build: impl Fn(usize, &Data) -> Decoded<T>,
) -> Decoded<List<T>> {
    let origins = last
        .map(|(before, _)| origins(before, data))
        .unwrap_or_default();
    let mut origins = origins.as_slice();
    let (mut parts, mut start) = (Vec::new(), 0);
    while let Some(items) = data.part(parts.len()) {
        let same = last.filter(|(before, _)| is_shared(before, data, parts.len()));
        let rows = match same.and_then(|(_, list)| list.part(parts.len())) {
            Some(rows) => rows.clone(),
            None => {
                let places = origins.split_off(..items.len()).unwrap_or_default();
                let build = |index: usize| build(start + index, &items[index]);
                let kept = |index: usize| {
                    let (part, index) = places[index]?;
                    last?.1.part(part)?.share(index)
                };
                if places.iter().all(Option::is_none) {
                    Rows::Block(try_each(items.len(), build)?.into())
                } else {
                    let row = |index| kept(index).map_or_else(|| build(index).map(Row::new), Ok);
                    Rows::Mixed(try_each(items.len(), row)?.into())
                }
            }
        };
        start += items.len();
        if parts.is_empty() && data.part(1).is_none() {
            return Ok(List::of_rows(rows));
        }
        parts.push((start, rows));
    }
    Ok(List::of_parts(parts))
}

#[inline]
fn try_each<T>(count: usize, make: impl Fn(usize) -> Decoded<T>) -> Decoded<Vec<T>> {
    let mut all = Vec::with_capacity(count);
    for index in 0..count {
        all.push(make(index)?);
    }
    Ok(all)
}

fn is_shared(before: &Data, now: &Data, part: usize) -> bool {
    (before.part(part).zip(now.part(part))).is_some_and(|(before, now)| std::ptr::eq(before, now))
}

/// A part, and an index into it.
type Place = (usize, usize);

/// For each item in the parts that have changed, where it was before.
fn origins(before: &Data, now: &Data) -> Vec<Option<Place>> {
    let [old, new] = [before, now].map(|list| {
        let parts = (0..).map_while(|part| Some((part, list.part(part)?)));
        let mut changed = Vec::new();
        for (part, items) in parts.filter(|(part, _)| !is_shared(before, now, *part)) {
            changed.extend(
                items
                    .iter()
                    .enumerate()
                    .map(|(index, item)| (item, (part, index))),
            );
        }
        changed
    });
    // By address, the objects that kept their distance from neither end.
    let mut moved: Option<HashMap<usize, usize>> = None;
    let find = |index: usize| {
        let origin = in_place(&new, index, &old).or_else(|| {
            let moved = moved.get_or_insert_with(|| {
                let strays =
                    (0..old.len()).filter(|&origin| in_place(&old, origin, &new).is_none());
                strays
                    .filter_map(|origin| Some((old[origin].0.address()?, origin)))
                    .collect()
            });
            moved.get(&new[index].0.address()?).copied()
        });
        Some(old[origin?].1)
    };
    (0..new.len()).map(find).collect()
}

/// Where `other` has `list[index]`, if that is as far from its start or from its end.
fn in_place(list: &[(&Data, Place)], index: usize, other: &[(&Data, Place)]) -> Option<usize> {
    let is_there = |&at: &usize| {
        other
            .get(at)
            .is_some_and(|item| item.0.ptr_eq(list[index].0))
    };
    let from_the_end = (index + other.len()).checked_sub(list.len());
    Some(index)
        .filter(is_there)
        .or(from_the_end.filter(is_there))
}
