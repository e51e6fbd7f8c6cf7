import unicodedata

import pandas as pd
import pytest

from mcengine.errors import InputError
from mcengine.networks import read_groups, read_network

NETWORK = read_network([(1, 2), (2, 3), (3, 4)])
BODY = "4,y\n3,y\n2,x\n1,x\n"

FILES = {
    "clean": "node,group\n" + BODY,
    "no header": BODY,
    "spaces": BODY.replace(",", " "),
    "unknown names": "who,office\n" + BODY,
    "title": "Staff in March\n\nID;Team\n" + BODY.replace(",", ";"),
    "group first": "y,4\ny,3\nx,2\nx,1\n",
    "other nodes": "9,x\n" + BODY + "8,z\n",
    "repeated rows": BODY * 2,
    "gephi": "Id,Label,modularity_class\n1,a,x\n2,b,x\n3,c,y\n4,d,y\n",
    "r write.csv": '"","id","team"\n"1",4,"y"\n"2",3,"y"\n"3",2,"x"\n"4",1,"x"\n',
    "r write.table": '"id" "team"\n"1" 4 "y"\n"2" 3 "y"\n"3" 2 "x"\n"4" 1 "x"\n',
    "row numbers": "row,node,group\n1,4,y\n2,3,y\n3,2,x\n4,1,x\n",
}


@pytest.mark.parametrize("name", FILES)
def test_groups_however_saved(saved, name):
    groups = read_groups(saved(FILES[name]), NETWORK)
    assert (groups.names, groups.codes.tolist()) == (("x", "y"), [0, 0, 1, 1])


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_groups_in_memory(kind):
    groups = read_groups(kind({4: 7, 3: 7, 2: 5, 1: 5}), NETWORK)
    assert (groups.names, groups.codes.tolist()) == (("5", "7"), [0, 0, 1, 1])


def test_several_columns_need_a_choice(saved):
    path = saved("node,age,office\n1,30,x\n2,40,x\n3,30,y\n4,40,y\n")
    with pytest.raises(InputError, match="--group-column"):
        read_groups(path, NETWORK)
    assert read_groups(path, NETWORK, group_column="Age").codes.tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BODY[4:], "no group is given for 1 node: '4'"),
        (BODY.replace("4,y", "4,"), "no group is given for 1 node: '4'"),
        (BODY + "1,y\n", "'1' is in both 'x' and 'y'"),
        ("a,x\nb,y\n", "no column holds the network's labels"),
        ("1\n1\n2\n2\n", "a node and its group"),
        ("one,two,group\n1,4,y\n2,3,y\n3,2,x\n4,1,x\n", "the nodes could be in any of"),
    ],
)
def test_a_faulty_file_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_groups(saved(text), NETWORK)


def test_unused_rows_and_look_alike_groups_are_reported(saved):
    reading = " ".join(read_groups(saved(BODY.replace("2,x", "2,X") + "9,z\n"), NETWORK).reading)
    assert "outside the network not used: '9'" in reading
    assert "such as 'X' and 'x'" in reading


def test_the_two_files_may_store_accents_differently(saved):
    network, text = read_network([("Zoë", "Al"), ("Al", "Bo")]), "Al,x\nBo,x\nZoë,y\n"
    for data in (text.encode("cp850"), text, unicodedata.normalize("NFD", text)):
        assert read_groups(saved(data), network, encoding="cp850").codes.tolist() == [0, 0, 1]
