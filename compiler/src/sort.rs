//! Sorting that is small in the browser, where each use of the standard sorts adds 3 to 5 KB.

use std::cmp::Ordering;

/// A stable sort.
#[inline]
pub fn sort_by<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    if cfg!(target_arch = "wasm32") {
        sort_by_index(items, compare);
    } else {
        items.sort_by(compare);
    }
}

fn sort_by_index<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    let is_less = |a: usize, b: usize| compare(&items[a], &items[b]).is_lt();
    for (place, source) in swaps(items.len(), &is_less).into_iter().enumerate() {
        items.swap(place, source);
    }
}

/// For each place in turn, the one to swap it with; none if all are in order.
#[inline(never)]
fn swaps(length: usize, is_less: &dyn Fn(usize, usize) -> bool) -> Vec<usize> {
    if !(1..length).any(|index| is_less(index, index - 1)) {
        return Vec::new();
    }
    let mut order: Vec<usize> = (0..length).collect();
    let mut scratch = order.clone();
    merge_sort(&mut order, &mut scratch, is_less);
    let (mut item_at, mut place_of) = (scratch, order.clone());
    for index in 0..length {
        (item_at[index], place_of[index]) = (index, index);
    }
    for (place, wanted) in order.iter_mut().enumerate() {
        let (source, displaced) = (place_of[*wanted], item_at[place]);
        item_at[source] = displaced;
        place_of[displaced] = source;
        *wanted = source;
    }
    order
}

/// Sorts `order`, of which `scratch` starts as a copy.
fn merge_sort(order: &mut [usize], scratch: &mut [usize], is_less: &dyn Fn(usize, usize) -> bool) {
    if order.len() < 2 {
        return;
    }
    let middle = order.len() / 2;
    merge_sort(&mut scratch[..middle], &mut order[..middle], is_less);
    merge_sort(&mut scratch[middle..], &mut order[middle..], is_less);
    let (mut left, mut right) = (0, middle);
    for place in order {
        let takes_right =
            left == middle || (right < scratch.len() && is_less(scratch[right], scratch[left]));
        let next = if takes_right { &mut right } else { &mut left };
        *place = scratch[*next];
        *next += 1;
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn agrees_with_the_standard_stable_sort() {
        for length in 0..200_usize {
            let key = |index: usize| (index * index * 31 + index * length) % 23;
            let mut items: Vec<_> = (0..length).map(|index| (key(index), index)).collect();
            let mut expected = items.clone();
            expected.sort_by_key(|item| item.0);
            super::sort_by_index(&mut items, |a, b| a.0.cmp(&b.0));
            assert_eq!(items, expected);
        }
    }
}
