//! Strings that are cloned without copying.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;

use arcstr::ArcStr;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use tasuki_compiler::Cut;

use crate::slice::Slice;

macro_rules! shared_text {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Default, PartialEq, Eq)]
        pub struct $name(pub(crate) Slice);

        impl Ord for $name {
            fn cmp(&self, other: &Self) -> Ordering {
                self.as_str().cmp(other)
            }
        }

        impl PartialOrd for $name {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl Hash for $name {
            fn hash<H: Hasher>(&self, state: &mut H) {
                self.as_str().hash(state);
            }
        }

        impl $name {
            /// The text.
            #[inline]
            pub fn as_str(&self) -> &str {
                self.0.as_str()
            }
        }

        impl Deref for $name {
            type Target = str;

            #[inline]
            fn deref(&self) -> &str {
                self.as_str()
            }
        }

        impl AsRef<str> for $name {
            fn as_ref(&self) -> &str {
                self
            }
        }

        impl Borrow<str> for $name {
            fn borrow(&self) -> &str {
                self
            }
        }

        impl From<&str> for $name {
            #[inline]
            fn from(text: &str) -> Self {
                Self(Slice::new(text))
            }
        }

        impl From<String> for $name {
            fn from(text: String) -> Self {
                Self(Slice::new(&text))
            }
        }

        impl From<&String> for $name {
            fn from(text: &String) -> Self {
                Self(Slice::new(text))
            }
        }

        impl From<&$name> for $name {
            fn from(text: &$name) -> Self {
                text.clone()
            }
        }

        impl From<$name> for String {
            fn from(text: $name) -> Self {
                text.as_str().to_owned()
            }
        }

        impl PartialEq<str> for $name {
            #[inline]
            fn eq(&self, other: &str) -> bool {
                self.0.as_bytes() == other.as_bytes()
            }
        }

        impl PartialEq<&str> for $name {
            fn eq(&self, other: &&str) -> bool {
                self.as_str() == *other
            }
        }

        impl PartialEq<String> for $name {
            fn eq(&self, other: &String) -> bool {
                self.as_str() == other
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.as_str().fmt(f)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.as_str().fmt(f)
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer).map(Self::from)
            }
        }
    };
}

shared_text! {
    /// An immutable string that is cloned in constant time. It dereferences to [`str`].
    Str
}

shared_text! {
    /// The key of a record: an object's `id`, or else its path from the nearest record that has one,
    /// such as `client:u1:address`.
    DataId
}

const CLIENT: &str = "client:";
/// The prefix of paths from an id that starts as one of the client's own does.
const ESCAPED: &str = "client::";
const RESERVED: [&str; 3] = ["root:", "local:", "__type:"];
const TYPE_RECORD: &str = "client:__type:";

impl DataId {
    /// The record that holds the fields of the query type.
    pub const ROOT: Self = Self(Slice::Whole(arcstr::literal!("client:root")));

    /// The root of one mutation or subscription event.
    #[doc(hidden)]
    pub fn local_root(number: u64) -> Self {
        let mut id = String::with_capacity(32);
        id.extend(["client:local:", itoa::Buffer::new().format(number)]);
        id.into()
    }

    /// The id of the record at `key` of this one, when that has no id of its own.
    #[doc(hidden)]
    pub fn child(&self, key: impl fmt::Display) -> Self {
        format!("{}{self}:{key}", Self::path_prefix(self)).into()
    }

    /// What a path id puts before the id of its parent.
    #[doc(hidden)]
    #[inline]
    pub fn path_prefix(parent: &str) -> &'static str {
        if parent.starts_with(CLIENT) {
            return "";
        }
        // A folder whose id is `root` must not share `client:root:stats` with the query type.
        let is_reserved = matches!(parent.as_bytes().first(), Some(b'r' | b'l' | b'_'))
            && (parent == "root" || RESERVED.iter().any(|start| parent.starts_with(start)));
        if is_reserved { ESCAPED } else { CLIENT }
    }

    /// Whether the id is one that the client made up, such as a path.
    #[inline]
    pub(crate) fn is_path(&self) -> bool {
        self.starts_with(CLIENT)
    }

    /// Whether this is a path from `owner`.
    pub(crate) fn is_part_of(&self, owner: &str) -> bool {
        let rest = self.strip_prefix(Self::path_prefix(owner));
        let rest = rest.and_then(|rest| rest.strip_prefix(owner));
        rest.is_some_and(|rest| rest.starts_with(':'))
    }

    /// Every id that `id` could be a path from. Ids and arguments may hold colons too, so only the
    /// store can tell which of them are real.
    pub(crate) fn possible_owners(id: &str) -> impl Iterator<Item = &str> {
        let prefix = [ESCAPED, CLIENT].into_iter().find(|p| id.starts_with(p));
        let start = prefix.map_or(id.len(), str::len);
        let colons = id
            .cut(start..)
            .match_indices(':')
            .map(move |(at, _)| start + at);
        colons.flat_map(move |end| {
            let own_id = id.cut(start..end);
            let is_spelt_so = Some(Self::path_prefix(own_id)) == prefix;
            [id.cut(..end)]
                .into_iter()
                .chain(is_spelt_so.then_some(own_id))
        })
    }

    /// Whether this is the path of a place in a list.
    pub(crate) fn is_item(&self) -> bool {
        let last_step = self.rsplit(':').next();
        self.is_path() && last_step.is_some_and(|step| step.parse::<u64>().is_ok())
    }

    /// Every record and key under which the merged list `id` could be kept.
    pub(crate) fn list_fields(id: &str) -> impl Iterator<Item = (&str, &str)> {
        Self::possible_owners(id).filter_map(|owner| {
            let key = id.get(Self::path_prefix(owner).len() + owner.len() + 1..)?;
            key.starts_with("__").then_some((owner, key))
        })
    }

    /// The record that says which interfaces and unions a type unknown to the schema is in.
    #[doc(hidden)]
    pub fn type_record(type_name: &str) -> Self {
        format!("{TYPE_RECORD}{type_name}").into()
    }

    /// The number of the local root that this id is or lies under.
    pub(crate) fn local_number(&self) -> Option<u64> {
        self.strip_prefix("client:local:")?
            .split(':')
            .next()?
            .parse()
            .ok()
    }

    pub(crate) fn is_type_record(&self) -> bool {
        self.0.as_bytes().starts_with(TYPE_RECORD.as_bytes())
    }
}

impl Str {
    #[inline]
    pub(crate) fn shared(text: &ArcStr) -> Self {
        Self(Slice::Whole(text.clone()))
    }
}

impl From<Str> for DataId {
    #[inline]
    fn from(text: Str) -> Self {
        Self(text.0)
    }
}

impl From<&Str> for DataId {
    #[inline]
    fn from(text: &Str) -> Self {
        Self(text.0.clone())
    }
}

impl From<DataId> for Str {
    #[inline]
    fn from(id: DataId) -> Self {
        Self(id.0)
    }
}

impl From<&DataId> for Str {
    #[inline]
    fn from(id: &DataId) -> Self {
        Self(id.0.clone())
    }
}
