"""Widgets for any settings record, built from the metadata of its fields."""

import typing
from collections.abc import Collection
from dataclasses import Field, fields
from typing import Any

import streamlit as st

from pages.ui.shell.state import shown_as


def settings_widgets(
    record: type, values: dict[str, Any], key: str, skip: Collection[str] = ()
) -> None:
    """A widget for each labelled field not in `skip`. `values` gets what is not the default."""
    types = typing.get_type_hints(record)
    for entry in fields(record):
        if "label" in entry.metadata and entry.name not in skip:
            _widget(entry, types[entry.name], values, f"{key}.{entry.name}")


def _widget(entry: Field, kind: Any, values: dict[str, Any], key: str) -> None:
    several = isinstance(entry.default, tuple)
    default = list(entry.default) if several else entry.default  # type: ignore[arg-type]

    def store(value: Any) -> None:
        values[entry.name] = value
        if value == default or value is None:
            del values[entry.name]

    label, choices = entry.metadata["label"], entry.metadata["choices"]
    options = shown_as(values.get(entry.name, default), store, key)
    options["help"] = entry.metadata["help"]
    kinds = {kind, *typing.get_args(kind)}
    empty: dict[str, Any] = {"value": None, "placeholder": "Automatic"} if default is None else {}
    if several:
        st.multiselect(label, choices, accept_new_options=not choices, **options)
    elif choices:
        st.selectbox(label, choices, index=None if default is None else 0, **options)
    elif bool in kinds:
        st.toggle(label, **options)
    elif float in kinds:
        st.number_input(label, step=0.01, format="%g", **empty, **options)
    elif int in kinds:
        st.number_input(label, step=1, **empty, **options)
    else:
        st.text_input(label, **options)
