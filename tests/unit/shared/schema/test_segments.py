"""Orders kept as text behave just as plain pydantic models of lists do."""

import copy
import json
import pickle
import random
from typing import Annotated, Literal

import pytest
from pydantic import Field, ValidationError, model_validator

from tieline_shared.bus.eventlog import describe
from tieline_shared.schema.base import Model, Name, NonNegative, Side
from tieline_shared.schema.events import Reply
from tieline_shared.schema.orders import OrderCurve
from tieline_shared.schema.segments import Segments


class PlainOrder(Model):
    kind: Literal["order-curve"]
    participant: Name
    province: Name
    side: Side
    mw: list[Annotated[list[NonNegative], Field(max_length=5)]] = Field(max_length=96)
    price_yuan_per_mwh: list[list[float]]

    @model_validator(mode="after")
    def same_shape(self):
        if list(map(len, self.mw)) != list(map(len, self.price_yuan_per_mwh)):
            raise ValueError("mw and price_yuan_per_mwh must have the same shape")
        return self


GOOD = "0.0 -0.0 7 2.50 0.0001 0.00001 1e-7 1E3 0.1234567891 999999.999999999 1234567.0 1e22 true"
GOOD = [*GOOD.split(), "0.30000000000000004", "0.30000000000000005", '"4"', " 1.5"]
BAD = ["-1.5", "NaN", "Infinity", "1e999", "null", '"x"', "[1.0]", "{}", "01.0", "1.", ".5", ""]


def order(mw, price, participant="buyer"):
    who = f'"participant":{json.dumps(participant)},"province":"A","side":"buy"'
    return f'{{"kind":"order-curve",{who},"mw":{mw},"price_yuan_per_mwh":{price}}}'


def reply(*payloads):
    head = '"schema_version":1,"run":"r","call":"c","part":1,"parts":1'
    return f'{{{head},"payloads":[{",".join(payloads)}],"error":null,"timing":null}}'.encode()


def random_order(draw):
    def number():
        plain = repr(round(draw.uniform(0, 10 ** draw.randint(-4, 7)), draw.randint(0, 11)))
        return draw.choices([plain, draw.choice(GOOD), draw.choice(BAD)], [40, 3, 1])[0]

    def table(counts):
        rows = (",".join(number() for _ in range(count)) for count in counts)
        return "[" + ",".join(f"[{row}]" for row in rows) + "]"

    counts = draw.choices(range(7), [9, 9, 9, 9, 9, 9, 1], k=draw.randint(0, 4))
    counts += [0] * draw.choices([0, 93, 96], [20, 1, 1])[0]
    return order(table(counts), table(counts if draw.random() < 0.9 else counts[::-1]))


def test_any_order_is_read_written_and_refused_as_by_a_plain_model():
    draw, refused = random.Random(0), 0
    for text in (random_order(draw) for _ in range(3000)):
        try:
            due = PlainOrder.model_validate_json(text)
        except ValidationError as error:
            refused += 1
            with pytest.raises(ValidationError) as found:
                Reply.model_validate_json(reply(text))
            if error.errors()[0]["type"] == "json_invalid":
                assert found.value.errors()[0]["type"] == "json_invalid"
            else:
                said = describe(found.value).removeprefix("payloads.0.order-curve")
                assert said.lstrip(".: ") == describe(error)
        else:
            read = Reply.model_validate_json(reply(text))
            assert read.encoded() == reply(due.model_dump_json())
            assert read.payloads[0].model_dump() == due.model_dump()
            assert read.payloads[0].segment_counts("mw") == tuple(map(len, due.mw))
    assert 500 < refused < 2000


ORDER = order("[[1.5,2.0],[]]", "[[400.0,-3.25],[]]")


def read_order():
    return Reply.model_validate_json(reply(ORDER)).payloads[0]


def test_a_message_keeps_its_tables_as_text_until_they_are_read():
    read = read_order()
    assert isinstance(vars(read)["mw"], Segments)
    assert json.dumps(read.mw) == "[[1.5, 2.0], []]"
    assert type(dict(read)["price_yuan_per_mwh"]) is list


def test_it_equals_and_prints_as_the_same_order_in_lists():
    listed = OrderCurve(**json.loads(ORDER))
    assert read_order() == listed == copy.deepcopy(read_order())
    assert pickle.loads(pickle.dumps(read_order())) == listed
    assert repr(read_order()) == repr(listed)
    assert read_order().model_dump_json() == ORDER
    assert read_order() != listed.model_copy(update={"mw": [[1.5, 2.5], []]})


def test_an_edit_in_place_is_sent_on_and_changes_no_other_order():
    edited, other = (Reply.model_validate_json(reply(ORDER)) for _ in range(2))
    edited.payloads[0].mw[0][1] = 9.0
    assert edited.encoded() == reply(ORDER.replace("2.0", "9.0"))
    assert other.encoded() == reply(ORDER)


@pytest.mark.parametrize("name", ["\0", "\x000", "\\u00000", '"mw":[[1.0]]', 'mw":[[', "]]"])
def test_no_name_is_taken_for_a_table_or_its_stand_in(name):
    text = reply(ORDER, order("[[3.0]]", "[[4.0]]", name))
    assert Reply.model_validate_json(text).encoded() == text
    packed = read_order().model_copy(update={"participant": name})
    written = json.loads(Reply(run="r", call="c", payloads=[packed]).encoded())
    assert written["payloads"] == [json.loads(ORDER) | {"participant": name}]


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (order('"\\u00000"', "[[1.0]]"), "order-curve.mw: Input should be a valid array"),
        (
            '{"kind":"tie-plan","link_mw":{"mw":[[1.0]]}}',
            "tie-plan.link_mw.mw.0: Input should be a valid number",
        ),
    ],
)
def test_a_stand_in_is_not_accepted_from_a_sender_nor_a_table_outside_an_order(payload, cause):
    with pytest.raises(ValidationError) as found:
        Reply.model_validate_json(reply(payload))
    assert describe(found.value) == f"payloads.0.{cause}"


def test_of_a_repeated_key_the_last_counts():
    twice = ORDER.replace('"mw":', '"mw":[[7.0,8.0],[]],"mw":')
    assert Reply.model_validate_json(reply(twice)).encoded() == reply(ORDER)
