//! Records, snapshots, subscriptions, optimistic layers and collection.
