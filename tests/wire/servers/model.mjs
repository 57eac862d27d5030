// The data and resolvers behind schema.graphql, and what starts and stops a server.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

export const typeDefs = readFileSync(new URL("schema.graphql", import.meta.url), "utf8");

const me = { __typename: "User", id: "u1", name: "Zoë" };
const friends = ["Ann", "Bo", "Cy"].map((name, index) => ({ id: `f${index + 1}`, name }));
const posts = [1, 2, 3, 4, 5].map((n) => ({ id: `p${n}`, title: `Post ${n}` }));

async function* oneByOne(items) {
  for (const item of items) {
    await sleep(10);
    yield item;
  }
}

export const resolvers = {
  Query: {
    me: () => me,
    node: (_, { id }) => (id === me.id ? me : null),
  },
  User: {
    bio: (user) => sleep(30, `About ${user.id}`),
    broken: () => sleep(30, new Error("broken on purpose")),
    friends: () => oneByOne(friends),
    posts(_, { first, after }) {
      const start = posts.findIndex((post) => post.id === after) + 1;
      const edges = posts.slice(start, start + first).map((node) => ({ cursor: node.id, node }));
      const pageInfo = {
        hasNextPage: start + first < posts.length,
        hasPreviousPage: start > 0,
        startCursor: edges.at(0)?.cursor,
        endCursor: edges.at(-1)?.cursor,
      };
      return { edges, pageInfo };
    },
  },
  Mutation: {
    rename: (_, { name }) => (name ? Object.assign(me, { name }) : new Error("a name is needed")),
  },
  Subscription: {
    renamed: {
      subscribe: (_, { names }) => oneByOne(names),
      resolve: (name) => Object.assign(me, { name }),
    },
  },
};

// Prints the port for the test that started this process, and exits when that test is gone.
export function announce(port) {
  console.log(port);
  process.stdin.on("end", () => process.exit()).resume();
}
