// Mercurius, which speaks both WebSocket subprotocols on one path.
import Fastify from "fastify";
import mercurius from "mercurius";
import { resolvers, serve, typeDefs } from "../model.mjs";

const app = Fastify();
const onConnect = ({ payload }) => payload?.token !== "expired" && {};
app.register(mercurius, { schema: typeDefs, resolvers, subscription: { onConnect } });
await app.ready();
serve(app.server);
