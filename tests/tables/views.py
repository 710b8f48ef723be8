"""Plain views of a table, to compare with literals."""


def cells(table):
    return table.frame.astype(object).where(table.frame.notna(), None).to_numpy().tolist()


def names(table):
    return list(table.frame.columns)


def lines(table):
    return list(table.frame.index)


def skipped(table):
    return [entry.line for entry in table.skipped]
