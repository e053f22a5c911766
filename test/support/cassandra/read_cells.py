"""Prints tables as the Python driver reads them, with none of cassferry's code: the definition, and each cell's bytes,
write times and expiries.

Usage: read_cells.py URL CA_FILE KEYSPACE TABLE...
"""
import json
import ssl
import struct
import sys
from urllib.parse import urlparse

from cassandra.auth import PlainTextAuthProvider
from cassandra.cluster import Cluster
from cassandra.cqltypes import BytesType
from cassandra.metadata import protect_name
from cassandra.protocol import ResultMessage, _ProtocolHandler


class RawResult(ResultMessage):
    """Leaves cells as bytes: Python's own types cannot hold every date, nor tell an empty number from null."""

    def recv_results_metadata(self, stream, user_types):
        super().recv_results_metadata(stream, user_types)
        self.column_metadata = [(*column[:3], BytesType) for column in self.column_metadata]


class RawHandler(_ProtocolHandler):
    message_types_by_opcode = {**_ProtocolHandler.message_types_by_opcode, ResultMessage.opcode: RawResult}


def numbers(cell, is_list):
    if cell is None:
        return []
    if not is_list:
        return [int.from_bytes(cell, "big", signed=True)]
    items, at = [], 4
    while at < len(cell):
        (length,) = struct.unpack_from(">i", cell, at)
        items.append(None if length < 0 else int.from_bytes(cell[at + 4 : at + 4 + length], "big", signed=True))
        at += 4 + max(length, 0)
    return items


def is_multi_cell(cql_type, user_types):
    return cql_type.split("<")[0] in ("list", "set", "map") or cql_type.strip('"') in user_types


def read_rows(session, keyspace, table, shows_elements):
    key = {column.name for column in table.primary_key}
    multi = {name: is_multi_cell(column.cql_type, keyspace.user_types) for name, column in table.columns.items()}
    stamped = [
        name
        for name, column in table.columns.items()
        if name not in key and column.cql_type != "counter" and (shows_elements or not multi[name])
    ]
    selectors = [protect_name(name) for name in table.columns]
    selectors += [f"{function}({protect_name(name)})" for name in stamped for function in ("WRITETIME", "TTL")]
    source = f"{protect_name(keyspace.name)}.{protect_name(table.name)}"
    for clock, *cells in session.execute(f"SELECT toUnixTimestamp(now()), {', '.join(selectors)} FROM {source}"):
        cells = iter(cells)
        row = {name: {"bytes": None if cell is None else cell.hex()} for name, cell in zip(table.columns, cells)}
        now = numbers(clock, False)[0] // 1000
        for name in stamped:
            times, ttls = numbers(next(cells), multi[name]), numbers(next(cells), multi[name])
            ttls += [None] * (len(times) - len(ttls))
            row[name]["metadata"] = [[str(time), ttl and now + ttl] for time, ttl in zip(times, ttls) if time is not None]
        yield row


def main(url, ca_file, keyspace_name, *table_names):
    address = urlparse(url)
    secure = {}
    if address.username:
        context = ssl.create_default_context(cafile=ca_file)
        context.check_hostname = False
        secure = {"ssl_context": context, "auth_provider": PlainTextAuthProvider(address.username, address.password)}
    options = {"protocol_version": 4, "schema_metadata_enabled": False, "token_metadata_enabled": False}
    with Cluster([address.hostname], address.port, **options, **secure) as cluster:
        session = cluster.connect()
        cluster.refresh_keyspace_metadata(keyspace_name, max_schema_agreement_wait=0)
        for (name,) in session.execute("SELECT type_name FROM system_schema.types WHERE keyspace_name = %s", [keyspace_name]):
            cluster.refresh_user_type_metadata(keyspace_name, name, max_schema_agreement_wait=0)
        shows_elements = int(cluster.metadata.all_hosts()[0].release_version.split(".")[0]) >= 5
        session.client_protocol_handler = RawHandler
        tables = {}
        for name in table_names:
            cluster.refresh_table_metadata(keyspace_name, name, max_schema_agreement_wait=0)
            keyspace = cluster.metadata.keyspaces[keyspace_name]
            table = keyspace.tables[name]
            tables[name] = {
                "definition": table.as_cql_query().split(" ", 3)[3],
                "rows": list(read_rows(session, keyspace, table, shows_elements)),
            }
        json.dump(tables, sys.stdout)


main(*sys.argv[1:])
