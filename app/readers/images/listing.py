"""The pictures of an upload, in the order of the rows, and the lists of labels that came with them."""

from contextlib import ExitStack

from app.readers.collection import lists
from app.readers.collection.entries import Entry, check_entries, in_order, list_entries, report_left_out
from app.readers.collection.names import has_picture_suffix, is_list_name
from app.readers.images.entries import HEAD_BYTES, looks_like_picture
from app.readers.reading import Reading


def list_pictures(reading: Reading, stack: ExitStack) -> tuple[list[Entry], list[Entry]]:
    pictures: list[Entry] = []
    others: list[Entry] = []
    for entry in list_entries(reading, stack, "max_pictures", "pictures"):
        is_picture = has_picture_suffix(entry.name) or looks_like_picture(entry.head(HEAD_BYTES))
        (pictures if is_picture else others).append(entry)
    reading.check_limit("max_pictures", len(pictures), "pictures")
    listed = lists.among([entry for entry in others if is_list_name(entry.name)])
    report_left_out([entry for entry in others if entry not in listed], "pictures", reading)
    check_entries(pictures, reading)
    return in_order(pictures, reading.options.picture_order), listed
