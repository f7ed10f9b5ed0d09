"""serialize.py REGISTRY FOLDER: prints made-up records in base64, as Confluent's serializers write them.

Avro container files, and the code that protoc makes, go to FOLDER.
"""

import base64
import json
import sys
import uuid
from datetime import date, datetime, time, timezone
from decimal import Decimal
from pathlib import Path

import fastavro
import grpc_tools.protoc
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf.json_format import ParseDict

HERE = Path(__file__).parent
FOLDER = Path(sys.argv[2])
REGISTRY = SchemaRegistryClient({"url": sys.argv[1]})
BY_TOPIC = {"subject.name.strategy.type": "TOPIC"}

ORDERS = [
    dict(id=1, name="Zoë", region="eu", amount="12.50", status="NEW", tags=[], note=None),
    dict(id=2**53 + 1, name="Ann", region="us", amount="123456789012345678901.99", status="PAID", tags=["a"], note=None),
    dict(id=-(2**63), name="", region="eu", amount="-0.05", status="PAID", tags=["a", "b"], note="ring twice"),
    dict(id=0, name="Li", region="ap", amount="1000.00", status="NEW", tags=[], note=""),
]
PLACED = datetime(2026, 3, 2, 8, 30, 0, 123456, timezone.utc)


def plain(order):
    common = {name: order[name] for name in ("id", "status", "tags", "note")}
    return {**common, "customer": {"name": order["name"], "region": order["region"]}}


def write(serializer, topic, values, field=MessageField.VALUE):
    return [base64.b64encode(serializer(value, SerializationContext(topic, field))).decode() for value in values]


def record(name, /, **fields):
    return {"type": "record", "name": name, "fields": [{"name": each, "type": kind} for each, kind in fields.items()]}


def logical(kind, name, **more):
    return {"type": kind, "logicalType": name, **more}


def json_orders():
    def encode(value):
        """Python's encoder has no way to write a decimal as a number."""
        return json.dumps(value).replace(f'"{value["amount"]}"', value["amount"])

    schema = json.dumps({"$schema": "http://json-schema.org/draft-07/schema#", "title": "Order", "type": "object"})
    values = [{**plain(order), "amount": order["amount"], "placed_at": PLACED.isoformat()} for order in ORDERS]
    return write(JSONSerializer(schema, REGISTRY, conf=BY_TOPIC, json_encode=encode), "json", values)


def avro_orders():
    """The first two are in a version that has no note."""
    customer = record("shop.Customer", name="string", region="string")
    REGISTRY.register_schema("customer", Schema(json.dumps(customer), "AVRO"))
    references = [SchemaReference("shop.Customer", "customer", 1)]
    fields = dict(
        id="long",
        customer="Customer",
        amount=logical("bytes", "decimal", precision=30, scale=2),
        placed_at=logical("long", "timestamp-micros"),
        status={"type": "enum", "name": "Status", "symbols": ["NEW", "PAID"]},
        tags={"type": "array", "items": "string"},
    )
    values = [{**plain(order), "amount": Decimal(order["amount"]), "placed_at": PLACED} for order in ORDERS]
    written = []
    for more, part in (({}, values[:2]), ({"note": ["null", "string"]}, values[2:])):
        schema = Schema(json.dumps(record("shop.Order", **fields, **more)), "AVRO", references)
        written += write(AvroSerializer(REGISTRY, schema, conf=BY_TOPIC), "avro", part)
    return written


def avro_keys():
    serializer = AvroSerializer(REGISTRY, json.dumps(record("OrderKey", id="long")), conf=BY_TOPIC)
    return write(serializer, "avro", [{"id": order["id"]} for order in ORDERS], MessageField.KEY)


def avro_types():
    schema = record(
        "Every",
        single="float",
        nan="double",
        data="bytes",
        fixed={"type": "fixed", "name": "Two", "size": 2},
        money={**logical("fixed", "decimal", precision=4, scale=3, size=2), "name": "Money"},
        day=logical("int", "date"),
        time=logical("long", "time-micros"),
        at=logical("long", "timestamp-millis"),
        local=logical("long", "local-timestamp-micros"),
        never=logical("long", "timestamp-millis"),
        uuid=logical("string", "uuid"),
        unknown=logical("int", "furlongs"),
        choices={"type": "array", "items": ["null", "boolean", "long", "string", "Two"]},
        children={"type": "map", "values": ["null", record("Tree", leaves={"type": "array", "items": "Tree"})]},
    )
    value = dict(
        single=0.1,
        nan=float("nan"),
        data=b"\xff\x00",
        fixed=b"hi",
        money=Decimal("-1.250"),
        day=date(1969, 12, 31),
        time=time(23, 59, 59, 500),
        at=datetime(1960, 1, 1, 0, 0, 0, 1000, timezone.utc),
        local=datetime(2026, 3, 2, 8, 30),
        never=2**63 - 1,
        uuid=uuid.UUID(int=1),
        unknown=7,
        choices=[None, True, -(2**53) - 1, "x"],
        children={"__proto__": {"leaves": [{"leaves": []}]}, "none": None},
    )
    (FOLDER / "types.avsc").write_text(json.dumps(schema))
    for codec in ("null", "deflate", "snappy", "zstandard", "bzip2"):
        with open(FOLDER / f"{codec}.avro", "wb") as file:
            fastavro.writer(file, schema, [value] * 2500, codec=codec)
    return write(AvroSerializer(REGISTRY, json.dumps(schema), conf=BY_TOPIC), "avro-types", [value])


def compile_protos():
    """protoc wants the text of what is imported, which Confluent ships only compiled."""
    from confluent_kafka.schema_registry.confluent.type import decimal_pb2
    from google.protobuf.descriptor_pb2 import FileDescriptorSet

    shipped = FileDescriptorSet()
    decimal_pb2.DESCRIPTOR.CopyToProto(shipped.file.add())
    (FOLDER / "shipped.set").write_bytes(shipped.SerializeToString())
    packages = Path(grpc_tools.__file__).parent
    paths = [f"-I{HERE}", f"-I{packages / '_proto'}", f"-I{packages.parent}", f"--descriptor_set_in={FOLDER}/shipped.set"]
    files = [file.name for file in HERE.glob("*.proto")]
    assert grpc_tools.protoc.main(["protoc", *paths, f"--python_out={FOLDER}", *files]) == 0
    sys.path += [str(FOLDER), str(packages.parent / "confluent_kafka" / "schema_registry")]


def protobuf():
    compile_protos()
    import order_pb2
    import types_pb2

    def write_all(topic, messages, field=MessageField.VALUE):
        return write(ProtobufSerializer(type(messages[0]), REGISTRY, BY_TOPIC), topic, messages, field)

    def message_of(order):
        message = ParseDict({**plain(order), "placed_at": PLACED.isoformat()}, order_pb2.Order())
        message.amount.value = int(order["amount"].replace(".", "")).to_bytes(12, "big", signed=True)
        message.amount.scale = 2
        return message

    every = ParseDict(
        dict(
            i32=-1, i64=str(-(2**63)), u32=2**32 - 1, u64=str(2**64 - 1), s64=str(-(2**53) - 1), f64=str(2**53 + 1),
            sf32=-2, single=0.1, nan="-Infinity", data="/wA=", packed=[-1, 300], children={"7": {"text": ""}},
            flag=False, took="-1.5s", extra={"a": [None, 1.5, "x", {"b": True}]}, wrapped="0", mask="a,b.c",
            any={"@type": "t/types.Unused"}, day=dict(year=2026, month=3, day=2), time=dict(hours=8, nanos=5000),
        ),
        types_pb2.Outer.Every(),
    )
    return {
        "protobuf": write_all("protobuf", [message_of(order) for order in ORDERS]),
        "protobufKeys": write_all("protobuf", [order_pb2.OrderKey(id=order["id"]) for order in ORDERS], MessageField.KEY),
        "protobufTypes": write_all("protobuf-types", [every]),
    }


print(json.dumps({"json": json_orders(), "avro": avro_orders(), "avroKeys": avro_keys(), "avroTypes": avro_types(), **protobuf()}))
