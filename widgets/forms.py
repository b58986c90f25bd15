"""The small controls of which panels and dialogs are made."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QAction, QKeyEvent, QResizeEvent, QValidator, QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMainWindow,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from samebeat.widgets.text import plain, unbroken

AnyLayout = TypeVar("AnyLayout", bound=QLayout)
_USUAL_WIDTH = 350  # pixels of text in a small dialog


class _Paragraph(QLabel):
    """Forms and scroll areas misjudge wrapped text, so it reserves its height itself."""

    def hasHeightForWidth(self) -> bool:
        return False  # or a form with hidden rows lays its rows out with each other's heights

    def sizeHint(self) -> QSize:
        """Until it is laid out, it reckons with the width of a small dialog."""
        height = self.minimumHeight() or self.heightForWidth(_USUAL_WIDTH)
        return QSize(super().sizeHint().width(), height)

    def setText(self, text: str) -> None:
        if (text := unbroken(text)) != self.text():
            super().setText(text)
            self._reserve_height()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._reserve_height()

    def _reserve_height(self) -> None:
        self.setMinimumHeight(0)  # or the old height would bound the answer
        if self.testAttribute(Qt.WidgetAttribute.WA_Resized):
            self.setMinimumHeight(max(self.heightForWidth(self.width()), 0))


def label(text: str = "", role: str = "", wrap: bool = True) -> QLabel:
    """Never rich text. `role` picks a rule of the style sheet."""
    result = (_Paragraph if wrap else QLabel)(textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    result.setText(text)
    result.setProperty("role", role)
    result.setIndent(0)
    if wrap:  # a long name must not widen the panel
        result.setMinimumWidth(1)
    return result


def button(text: str, does: Callable[[], object] | QAction) -> QPushButton:
    """It leaves the keyboard's focus with the traces when clicked."""
    result = QPushButton(text)
    result.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    result.setMinimumWidth(1)
    if isinstance(does, QAction):
        result.setToolTip(does.toolTip())
        result.setEnabled(does.isEnabled())
        does.enabledChanged.connect(result.setEnabled)
        result.clicked.connect(does.trigger)
    else:
        result.clicked.connect(lambda: does())
    return result


def packed(layout: AnyLayout, *widgets: QWidget, spacing: int = 0) -> AnyLayout:
    """Without margins."""
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def row(*widgets: QWidget) -> QWidget:
    result = QWidget()
    packed(QHBoxLayout(result), *widgets, spacing=4)
    return result


def form(parent: QWidget, margin: int = 10) -> QFormLayout:
    layout = QFormLayout(parent)
    layout.setContentsMargins(margin, min(margin, 4), margin, margin)
    layout.setVerticalSpacing(5)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return layout


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(content)
    return area


class Bar(QFrame):
    """One line above the traces: a title, a remark that may be cut short, and buttons."""

    def __init__(self, *buttons: QWidget) -> None:
        super().__init__()
        self.setProperty("role", "bar")
        self.title, self.remark = label(role="strong", wrap=False), _Line()
        layout = packed(QHBoxLayout(self), self.title, self.remark, *buttons, spacing=8)
        layout.setContentsMargins(10, 3, 6, 3)
        layout.setStretchFactor(self.remark, 1)
        for each in buttons:
            each.setFixedWidth(each.sizeHint().width())
        self.hide()


class _Line(QLabel):
    """It ends in an ellipsis where it lacks room, and its tooltip has the rest."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self._whole = ""
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def setText(self, text: str) -> None:
        self._whole = text
        self.setToolTip(plain(text))
        super().setText(
            self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, self.width())
        )

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.setText(self._whole)


class Fold(QWidget):
    """Rows that are seldom needed, behind a heading that opens them."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self._heading, self._content = QToolButton(), QWidget()
        self._title, self._is_chosen = title, False
        self.form = form(self._content, 0)
        self._heading.setAutoRaise(True)
        self._heading.setStyleSheet("padding: 0")
        self._heading.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._heading.clicked.connect(self._toggle)
        packed(QVBoxLayout(self), self._heading, self._content, spacing=4)
        self._open(False)

    def suggest(self, is_open: bool) -> None:
        """Until the user has opened or closed it."""
        if not self._is_chosen:
            self._open(is_open)

    def _toggle(self) -> None:
        self._is_chosen = True
        self._open(self._content.isHidden())

    def _open(self, is_open: bool) -> None:
        self._content.setVisible(is_open)
        self._heading.setText(f"{'▾' if is_open else '▸'} {self._title}")


class Choice(QComboBox):
    """Calls back with the value only when the user chooses."""

    def __init__(
        self,
        chosen: Callable[[Any], object],
        options: Iterable[tuple[str, Any]] = (),
        tip: str = "",
    ) -> None:
        super().__init__()
        self._options: list[tuple[str, Any]] = []
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(4)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setToolTip(tip)
        self.offer(options)
        self.activated.connect(lambda _: chosen(self.value))

    @property
    def value(self) -> Any:
        return self._options[self.currentIndex()][1] if self.currentIndex() >= 0 else None

    def offer(self, options: Iterable[tuple[str, Any]]) -> None:
        if (wanted := list(options)) != self._options:
            self._options = wanted
            self.clear()
            self.addItems([text for text, _ in wanted])

    def display(self, value: object) -> None:
        self.setCurrentIndex(next((i for i, o in enumerate(self._options) if o[1] == value), -1))

    def initStyleOption(self, option: QStyleOptionComboBox) -> None:
        """A text that lacks room ends in an ellipsis, and not in half a letter."""
        super().initStyleOption(option)
        field = QStyle.ComplexControl.CC_ComboBox, option, QStyle.SubControl.SC_ComboBoxEditField
        room = self.style().subControlRect(*field, self).width() - 2  # the label's margins
        option.currentText = self.fontMetrics().elidedText(
            self.currentText(), Qt.TextElideMode.ElideRight, room
        )

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling a panel must not change its settings


class Number(QDoubleSpinBox):
    """Calls back only when the user changes it."""

    def __init__(
        self,
        changed: Callable[[float], object],
        unit: str = "",
        limits: tuple[float, float] = (0, 1e9),
        decimals: int = 2,
        lowest_text: str = "",
    ) -> None:
        super().__init__()
        self.setDecimals(decimals)
        self.setRange(*limits)
        self.setSuffix(f" {unit}" if unit else "")
        self.setSpecialValueText(lowest_text)
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumWidth(60)
        self.valueChanged.connect(changed)

    def display(self, value: float) -> None:
        if value != self.value():
            with QSignalBlocker(self):
                self.setValue(value)

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        """Point and comma are both the decimal mark. Qt would drop one, and read 1,5 as 15."""
        mark = self.locale().decimalPoint()
        if text != self.specialValueText():
            number = text.removesuffix(self.suffix())
            text = number.replace(",", mark).replace(".", mark) + text[len(number) :]
        return super().validate(text, position)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        super().keyPressEvent(event)
        entered = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if entered and isinstance(self.window(), QMainWindow):
            self.clearFocus()  # or it would take the next command's key for typing

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()
