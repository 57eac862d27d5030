// GraphQL Yoga, which sends the older incremental format. On the same port: graphql-ws, graphql-sse
// at /sse, subscriptions-transport-ws at /legacy, and the other routes below.
import { createServer } from "node:http";
import { useAPQ } from "@graphql-yoga/plugin-apq";
import { useDeferStream } from "@graphql-yoga/plugin-defer-stream";
import { usePersistedOperations } from "@graphql-yoga/plugin-persisted-operations";
import { execute as plainExecute, subscribe as plainSubscribe, GraphQLError } from "graphql";
import { createHandler } from "graphql-sse/lib/use/http";
import { useServer } from "graphql-ws/use/ws";
import { createSchema, createYoga } from "graphql-yoga";
import { SubscriptionServer } from "subscriptions-transport-ws";
import { WebSocketServer } from "ws";
import { authenticate, resolvers, serve, typeDefs } from "../model.mjs";

const schema = createSchema({ typeDefs, resolvers });
const common = { schema, logging: false, maskedErrors: false };
const yoga = createYoga({
  ...common,
  graphqlEndpoint: "*",
  batching: true,
  context: ({ request }) => authenticate(request?.headers.get("authorization"), GraphQLError),
  plugins: [useDeferStream(), useAPQ()],
});

const stored = usePersistedOperations({
  extractPersistedOperationId: (params) => params.documentId ?? null,
  getPersistedOperation: (id) => (id === "Me" ? "query Me { me { id name } }" : null),
});
const hasSession = (request) => request.headers.cookie === "session=s3cret";
const routes = {
  "/sse": createHandler({ schema }),
  "/by-id": createYoga({ ...common, graphqlEndpoint: "/by-id", plugins: [stored] }),
  "/log-in": (request, response) => yoga(request, response.setHeader("set-cookie", "session=s3cret; HttpOnly")),
  "/members": (request, response) => (hasSession(request) ? yoga(request, response) : response.writeHead(401).end()),
  "/no-preflight": (request, response) =>
    request.method === "OPTIONS" ? response.writeHead(405).end() : yoga(request, response),
};
const pathOf = (request) => request.url.split("?")[0];
const server = createServer((request, response) => (routes[pathOf(request)] ?? yoga)(request, response));

const [current, legacy] = [0, 1].map(() => new WebSocketServer({ noServer: true }));
server.on("upgrade", (request, socket, head) => {
  if (pathOf(request) === "/members" && !hasSession(request)) return socket.end("HTTP/1.1 401 No\r\n\r\n");
  const sockets = pathOf(request) === "/legacy" ? legacy : current;
  sockets.handleUpgrade(request, socket, head, (opened) => sockets.emit("connection", opened, request));
});

// Yoga's executor, unlike that of graphql 16, knows @defer and @stream.
const { execute, subscribe, schema: incremental } = yoga.getEnveloped();
const accepts = (payload) => payload?.token !== "expired";
const context = () => ({}); // Yoga's plugins expect an object.
const onConnect = ({ connectionParams }) => accepts(connectionParams);
useServer({ schema: incremental, execute, subscribe, context, onConnect }, current);
const plain = { schema, execute: plainExecute, subscribe: plainSubscribe };
SubscriptionServer.create({ ...plain, onConnect: accepts, keepAlive: 1000 }, legacy);

serve(server);
