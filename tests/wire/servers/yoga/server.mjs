// GraphQL Yoga, which sends the older incremental format. On the same port: graphql-ws, graphql-sse
// at /sse, and at /by-id a Yoga that runs stored documents only.
import { createServer } from "node:http";
import { useAPQ } from "@graphql-yoga/plugin-apq";
import { useDeferStream } from "@graphql-yoga/plugin-defer-stream";
import { usePersistedOperations } from "@graphql-yoga/plugin-persisted-operations";
import { createHandler } from "graphql-sse/lib/use/http";
import { useServer } from "graphql-ws/use/ws";
import { createSchema, createYoga } from "graphql-yoga";
import { WebSocketServer } from "ws";
import { announce, resolvers, typeDefs } from "../model.mjs";

const schema = createSchema({ typeDefs, resolvers });
const common = { schema, logging: false, maskedErrors: false };
const yoga = createYoga({ ...common, batching: true, plugins: [useDeferStream(), useAPQ()] });

const stored = usePersistedOperations({
  extractPersistedOperationId: (params) => params.documentId ?? null,
  getPersistedOperation: (id) => (id === "Me" ? "query Me { me { id name } }" : null),
});
const routes = {
  "/sse": createHandler({ schema }),
  "/by-id": createYoga({ ...common, graphqlEndpoint: "/by-id", plugins: [stored] }),
};
const server = createServer((request, response) => (routes[request.url] ?? yoga)(request, response));

// Yoga's executor, unlike that of graphql 16, knows @defer and @stream.
const { execute, subscribe, schema: incremental } = yoga.getEnveloped();
const onConnect = ({ connectionParams }) => connectionParams?.token !== "expired";
const context = () => ({}); // Yoga's plugins expect an object.
useServer(
  { schema: incremental, execute, subscribe, context, onConnect },
  new WebSocketServer({ server }),
);

server.listen(0, "127.0.0.1", () => announce(server.address().port));
