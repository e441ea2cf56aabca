"""Make signatures and examples read on the site as `help` shows them, without importing the package."""

import griffe


class PlainDefaults(griffe.Extension):
    """Show an option's default in place of its declaration, and leave out private fields."""

    def on_package(self, *, pkg: griffe.Module, **_: object) -> None:
        self._visit(pkg)

    def _visit(self, parent: griffe.Object) -> None:
        for name, member in list(parent.members.items()):
            if not member.is_alias and (text := member.docstring) and "Examples\n--" not in text.value:
                # Without the heading, Markdown would read a doctest as a quotation.
                text.value = text.value.replace("\n\n>>> ", "\n\nExamples\n--------\n>>> ", 1)
            if isinstance(member, griffe.Module | griffe.Class):
                self._visit(member)
            elif isinstance(member, griffe.Attribute) and parent.is_class:
                if name.startswith("_"):
                    parent.del_member(name)
                else:
                    member.value = _default_of(member)


def _default_of(field: griffe.Attribute) -> str | griffe.Expr | None:
    call = field.value
    if isinstance(call, griffe.ExprCall) and call.canonical_name == "option":
        return call.arguments[0]
    if isinstance(call, griffe.ExprCall) and call.canonical_name == "option_of":
        kind, name = call.arguments
        return _default_of(field.modules_collection[kind.canonical_path][name.strip("'\"")])
    return call
