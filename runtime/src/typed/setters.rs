//! The bodies of a draft's setters. Each generated one is a single call, as a crate has thousands
//! and rustc checks every one.

use super::draft::{Draft, Json};
use super::encode::Encode;
use super::item::{DraftOf, FragmentItem};

fn change<D: Draft>(draft: D, how: impl FnOnce(Json) -> Json) -> D {
    D::from_json(how(draft.into_json()))
}

/// Sets a field to a value.
pub fn set<C: Encode, D: Draft>(draft: D, key: &str, value: C::Value) -> D {
    change(draft, |json| json.set::<C>(key, &value))
}

/// Sets a field to an object or a list of objects.
pub fn nest<D: Draft, I: Draft>(draft: D, key: &str, build: impl FnOnce(I) -> I) -> D {
    change(draft, |json| json.nest(key, build))
}

/// Sets more fields of the same object.
pub fn merge<D: Draft, I: Draft>(draft: D, build: impl FnOnce(I) -> I) -> D {
    change(draft, |json| json.merge(build))
}

/// Names the object's type.
pub fn of_type<D: Draft>(draft: D, name: &str) -> D {
    change(draft, |json| json.of_type(name))
}

/// Names the object's type, and sets what was selected on that.
pub fn on_type<D: Draft, I: Draft>(draft: D, name: &str, build: impl FnOnce(I) -> I) -> D {
    merge(of_type(draft, name), build)
}

/// Sets the fields of a fragment, which tells the object's type if it is on an object type.
pub fn spread<F: FragmentItem, D: Draft>(
    draft: D,
    build: impl FnOnce(DraftOf<F>) -> DraftOf<F>,
) -> D {
    if const { F::SIGNATURE.on.is_abstract } {
        return merge(draft, build);
    }
    on_type(draft, const { F::SIGNATURE.on.name }, build)
}

/// Null, in place of the object.
pub fn null<D: Draft>(draft: D) -> D {
    change(draft, |_| Json::NULL)
}
