from regreport.options import FileOptions
from regreport.reading.files import Content, read_table


def read(content, wanted=("x", "y"), **options):
    data = content if isinstance(content, bytes) else content.encode()
    return read_table(Content(data, "t.csv"), FileOptions(**options), wanted)
