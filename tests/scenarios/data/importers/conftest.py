import pytest

# With equal reactances, a third of what bus 1 sends to bus 3 goes round by bus 2. So the limit of
# 60 MW lets 90 MW through, and the prices are 10, 30 and 50.
TRIANGLE = """\
function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
%  bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1 3 0   0 0 0 1 1 0 230 1 1.1 0.9;
    2 1 0   0 0 0 1 1 0 230 1 1.1 0.9;
    3 2 145 9 5 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
    1 0 0 0 0 1 100 1 300 0;
    3 0 0 0 0 1 100 1 200 0;
    3 0 0 0 0 1 100 0 200 0;
];
mpc.branch = [
    1 2 0 0.1  0 0  0 0 0 0 1 -360 360;
    2 3 0 0.05 0 0  0 0 2 0 1 -360 360;
    1 3 0 0.1  0 60 0 0 0 0 1 0 0;
    1 3 0 0.1  0 60 0 0 0 0 0 0 0;
];
mpc.gencost = [
    2 0 0 2 10 0 0 0 0 0;
    2 0 0 2 50 0 0 0 0 0;
    2 0 0 2 1  0 0 0 0 0;
];
"""


@pytest.fixture
def triangle(tmp_path, monkeypatch):
    """Writes triangle.m in an empty working folder, with these replacements and more text."""
    pytest.importorskip("matpowercaseframes")
    monkeypatch.chdir(tmp_path)

    def write(changes=(), more=""):
        text = TRIANGLE
        for old, new in dict(changes).items():
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "triangle.m").write_text(text + more, encoding="utf-8")
        return tmp_path / "triangle.m"

    return write
