// The data and resolvers behind schema.graphql, and what starts and stops a server.
import { readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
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

// Yoga gives a resolver a File, and graphql-upload the promise of a stream.
async function describe(upload) {
  const file = await upload;
  const content = await buffer(file.stream?.() ?? file.createReadStream());
  return `${file.name ?? file.filename} ${file.type ?? file.mimetype} ${content.toString("hex")}`;
}

// Refuses the token "expired" in the way that the manuals of Yoga and Apollo Server show.
export function authenticate(token, GraphQLError) {
  if (token !== "expired") return {};
  throw new GraphQLError("sign in again", { extensions: { http: { status: 401 } } });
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
    attach: (_, { files }) => Promise.all(files.map(describe)),
  },
  Subscription: {
    renamed: {
      subscribe: (_, { names }) => oneByOne(names),
      resolve: (name) => Object.assign(me, { name }),
    },
    present: {
      async *subscribe() {
        yield { present: true };
        await new Promise(() => {});
      },
    },
  },
};

// Listens, and prints the port for the test that started this process. A line from that test cuts
// every connection, and the process exits when the test is gone.
export function serve(server) {
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket));
  server.listen(0, "127.0.0.1", () => console.log(server.address().port));
  process.stdin.on("data", () => sockets.splice(0).forEach((socket) => socket.destroy()));
  process.stdin.on("end", () => process.exit());
}
