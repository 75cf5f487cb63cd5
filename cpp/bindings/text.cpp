// Bulk work on a file's plainest rows, numbers and dates. Whatever is less plain is left to the
// reader in Python. Cells are packed into strings, with a NUL after each.
#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>

#include "bindings.hpp"

namespace quantail::bindings {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }

struct Cell {
  const char* start = nullptr;
  const char* end = nullptr;
};

/// Cuts lines of printable ASCII into cells.
class RowCutter {
 public:
  RowCutter(const char* end, char separator, std::size_t width)
      : end_(end), separator_(separator), cells_(width) {}

  /// The next line, or null unless this one is plain, has the right width, and is not at the end.
  const char* cut(const char* place) {
    for (Cell& cell : cells_) {
      if (&cell != cells_.data() && *place++ != separator_) return nullptr;
      const bool quoted = *place == '"';
      cell.start = place + (quoted ? 1 : 0);
      place = cell.end = end_of_cell(cell.start);
      if (place == nullptr) return nullptr;
      if (quoted && *place++ != '"') return nullptr;
    }
    place += *place == '\r' ? 1 : 0;
    return *place == '\n' ? place + 1 : nullptr;
  }

  /// Without the spaces around it.
  [[nodiscard]] Cell cell(std::size_t column) const {
    const char* start = cells_[column].start;
    const char* end = cells_[column].end;
    while (start < end && *start == ' ') ++start;
    while (start < end && end[-1] == ' ') --end;
    return {start, end};
  }

 private:
  /// The first separator, quotation mark or unprintable byte, sought among eight bytes at a time.
  /// Three more bytes can be read after it.
  [[nodiscard]] const char* end_of_cell(const char* place) const {
    static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
    constexpr std::uint64_t kEach = 0x0101010101010101;
    const std::uint64_t separators = kEach * static_cast<std::uint8_t>(separator_);
    for (std::uint64_t bytes = 0; end_ - place > 12; place += sizeof bytes) {
      std::memcpy(&bytes, place, sizeof bytes);
      // A subtraction sets the top bit of the first byte that it takes under zero.
      const std::uint64_t found =
          kEach * 0x80 & (bytes | (bytes - kEach * ' ') | ((bytes ^ kEach * '"') - kEach) |
                          ((bytes ^ separators) - kEach));
      if (found != 0) return place + __builtin_ctzll(found) / 8;
    }
    return nullptr;
  }

  const char* end_;
  char separator_;
  std::vector<Cell> cells_;
};

/// Every `stride`th cell from `first` on.
py::str column_of(const std::vector<Cell>& cells, std::size_t first, std::size_t stride) {
  py::ssize_t size = 0;
  for (std::size_t k = first; k < cells.size(); k += stride)
    size += cells[k].end - cells[k].start + 1;
  // Written in place, since fresh memory is most of the cost.
  auto column = py::reinterpret_steal<py::str>(PyUnicode_New(size, 127));
  if (!column) throw py::error_already_set();
  auto* out = static_cast<char*>(PyUnicode_DATA(column.ptr()));
  for (std::size_t k = first; k < cells.size(); k += stride) {
    out = std::copy(cells[k].start, cells[k].end, out);
    *out++ = '\0';
  }
  return column;
}

/// Where the plain rows end, their number, and the `kept` columns. A plain row's `lead` cell starts
/// with no letter and ends in a digit, which no title or total does.
std::tuple<std::size_t, std::size_t, std::vector<py::str>> cut_rows(
    const py::bytes& data, std::size_t start, char separator, std::size_t width, std::size_t lead,
    const std::vector<std::size_t>& kept, std::size_t most) {
  const auto text = static_cast<std::string_view>(data);
  const char* place = text.substr(start).data();
  RowCutter cutter(text.data() + text.size(), separator, width);
  std::vector<Cell> cells;
  cells.reserve(most * kept.size());
  std::size_t count = 0;
  for (; count < most && place < text.data() + text.size(); ++count) {
    const char* next = cutter.cut(place);
    const Cell first = next != nullptr ? cutter.cell(lead) : Cell{};
    if (first.start == first.end || *first.start > '9' || !is_digit(first.end[-1])) break;
    for (const std::size_t column : kept) cells.push_back(cutter.cell(column));
    place = next;
  }
  std::vector<py::str> columns;
  columns.reserve(kept.size());
  for (std::size_t k = 0; k < kept.size(); ++k) columns.push_back(column_of(cells, k, kept.size()));
  return {static_cast<std::size_t>(place - text.data()), count, std::move(columns)};
}

/// Strings of packed cells.
using Column = std::vector<std::string_view>;

/// Writes `read(cell)` for each of the `count` cells, until one gives nothing.
template <class Value, class Read>
std::optional<py::array_t<Value>> read_cells(const Column& column, py::ssize_t count,
                                             const Read& read) {
  py::array_t<Value> values(count);
  Value* out = values.mutable_data();
  for (std::string_view text : column) {
    for (std::size_t size = 0; (size = text.find('\0')) != std::string_view::npos; --count) {
      const std::optional<Value> value = read(text.substr(0, size));
      if (!value || count == 0) return std::nullopt;
      *out++ = *value;
      text.remove_prefix(size + 1);
    }
  }
  return count == 0 ? std::optional(values) : std::nullopt;
}

/// Distinct cells in the order of their first appearance, in a hash table with open addressing.
class Labels {
 public:
  std::int32_t code_of(std::string_view cell) {
    if (!cells_.empty() && cell == cells_[last_]) return static_cast<std::int32_t>(last_);
    if (2 * cells_.size() >= slots_.size()) grow();
    const auto hash = static_cast<std::uint32_t>(std::hash<std::string_view>{}(cell));
    std::size_t place = hash & (slots_.size() - 1);
    while (slots_[place].count != 0 &&
           (slots_[place].hash != hash || cells_[slots_[place].count - 1] != cell))
      place = (place + 1) & (slots_.size() - 1);
    if (slots_[place].count == 0) {
      cells_.push_back(cell);
      slots_[place] = {hash, static_cast<std::uint32_t>(cells_.size())};
    }
    last_ = slots_[place].count - 1;
    return static_cast<std::int32_t>(last_);
  }

  [[nodiscard]] std::string packed() const {
    std::string text;
    for (const std::string_view cell : cells_) text.append(cell).push_back('\0');
    return text;
  }

 private:
  struct Slot {
    std::uint32_t hash = 0;
    std::uint32_t count = 0;  // of the labels up to and including this one; 0 if the slot is free
  };

  void grow() {
    std::vector<Slot> larger(std::max<std::size_t>(4 * slots_.size(), 16));
    for (const Slot slot : slots_) {
      if (slot.count == 0) continue;
      std::size_t place = slot.hash & (larger.size() - 1);
      while (larger[place].count != 0) place = (place + 1) & (larger.size() - 1);
      larger[place] = slot;
    }
    slots_ = std::move(larger);
  }

  std::vector<std::string_view> cells_;
  std::vector<Slot> slots_;
  std::size_t last_ = 0;  // a column often repeats the cell above
};

/// Each cell's place among the distinct ones, and those, packed.
auto factorise(const Column& column, py::ssize_t count) {
  Labels labels;
  const auto codes = read_cells<std::int32_t>(
      column, count, [&](std::string_view cell) { return std::optional(labels.code_of(cell)); });
  return std::tuple(codes, labels.packed());
}

/// Moves the digits at the front to the end of `number`, and returns how many there were.
std::size_t take_digits(std::string_view& text, std::uint64_t& number) {
  std::size_t count = 0;
  for (; count < text.size() && is_digit(text[count]); ++count)
    number = 10 * number + static_cast<std::uint64_t>(text[count] - '0');
  text.remove_prefix(count);
  return count;
}

bool skip(std::string_view& text, char mark) {
  const bool found = !text.empty() && text.front() == mark;
  text.remove_prefix(found ? 1 : 0);
  return found;
}

/// Reads such numbers as 12, -0.5 and 1.5e-3.
class NumberReader {
 public:
  explicit NumberReader(char decimal) : decimal_(decimal) {}

  /// NaN for anything else.
  double read(std::string_view cell) {
    std::string_view rest = cell;
    const double sign = skip(rest, '-') ? -1 : 1;
    std::uint64_t digits = 0;
    const std::size_t wholes = take_digits(rest, digits);
    if (wholes == 0 || cell.size() >= copy_.size()) return NAN;
    const std::size_t point = cell.size() - rest.size();
    const bool marked = skip(rest, decimal_);
    const std::size_t decimals = take_digits(rest, digits);
    const bool scaled = skip(rest, 'e') || skip(rest, 'E');
    if (scaled && !skip(rest, '-')) skip(rest, '+');
    if ((scaled && take_digits(rest, digits) == 0) || !rest.empty()) return NAN;
    marked_ = marked_ || marked;
    shown_ = shown_ || (marked && (decimals != 3 || scaled));
    // Both numbers are then exact, so their quotient is rounded correctly (Clinger, 1990).
    if (!scaled && wholes + decimals < kPowers.size())
      return sign * static_cast<double>(digits) / kPowers[decimals];
    *std::copy(cell.begin(), cell.end(), copy_.begin()) = '\0';
    if (marked) copy_[point] = '.';
#ifdef __cpp_lib_to_chars
    double value = NAN;  // which stays for one out of range
    std::from_chars(copy_.data(), copy_.data() + cell.size(), value);
#else
    const double value = PyOS_string_to_double(copy_.data(), nullptr, nullptr);
#endif
    return std::isfinite(value) ? value : NAN;
  }

  [[nodiscard]] bool marked() const { return marked_; }
  /// Some number has shown that the mark is not one of thousands.
  [[nodiscard]] bool shown() const { return shown_; }

 private:
  static constexpr std::array kPowers{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                      1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  char decimal_;
  std::array<char, 64> copy_{};
  bool marked_ = false;
  bool shown_ = false;
};

/// The values, unless too many different cells have none; those cells with their counts; and what
/// `NumberReader` saw of the mark.
auto read_numbers(const Column& column, py::ssize_t count, char decimal) {
  constexpr std::size_t kMostMarks = 8;  // spellings of a missing value in one column
  std::map<std::string_view, std::size_t> others;
  NumberReader reader(decimal);
  const auto values = read_cells<double>(column, count, [&](std::string_view cell) {
    const double value = reader.read(cell);
    if (std::isnan(value)) ++others[cell];
    return others.size() <= kMostMarks ? std::optional(value) : std::nullopt;
  });
  return std::tuple(values, others, reader.marked(), reader.shown());
}

/// Since 1970, for a valid day of the Gregorian calendar from the year 1 on.
std::optional<std::int64_t> day_number(int year, int month, int day) {
  constexpr std::array<int, 13> kBefore{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
  constexpr int kEpoch = 719'162;  // days from the year 1 to 1970
  if (year < 1 || month < 1 || month > 12) return std::nullopt;
  const bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
  const auto before = [&](int months) {
    return kBefore[static_cast<std::size_t>(months)] + (leap && months > 1 ? 1 : 0);
  };
  if (day < 1 || day > before(month) - before(month - 1)) return std::nullopt;
  const int past = year - 1;
  return 365 * past + past / 4 - past / 100 + past / 400 + before(month - 1) + day - 1 - kEpoch;
}

/// The number that two digits spell, or a negative one that stays so in 100 a + b.
int two_digits(std::string_view text, std::size_t place) {
  const bool valid = is_digit(text[place]) && is_digit(text[place + 1]);
  return valid ? 10 * (text[place] - '0') + (text[place + 1] - '0') : -10'000;
}

/// Of an ISO 8601 day.
std::optional<std::int64_t> read_day(std::string_view day) {
  if (day.size() < 10 || day[4] != '-' || day[7] != '-') return std::nullopt;
  return day_number(100 * two_digits(day, 0) + two_digits(day, 2), two_digits(day, 5),
                    two_digits(day, 8));
}

/// The microseconds of what follows a day: nothing, or a time such as T09:30 or " 09:30:00.25".
std::optional<std::int64_t> read_clock(std::string_view clock) {
  if (clock.empty()) return 0;
  if (!skip(clock, ' ') && !skip(clock, 'T')) return std::nullopt;
  std::int64_t seconds = 0;
  for (int field = 0; field < 3; ++field) {
    if (field == 2 && clock.empty()) return seconds * 60'000'000;
    if ((field > 0 && !skip(clock, ':')) || clock.size() < 2) return std::nullopt;
    const int value = two_digits(clock, 0);
    if (value < 0 || value > (field == 0 ? 23 : 59)) return std::nullopt;
    seconds = 60 * seconds + value;
    clock.remove_prefix(2);
  }
  if (clock.empty()) return seconds * 1'000'000;
  std::uint64_t fraction = 0;
  std::size_t places = skip(clock, '.') ? take_digits(clock, fraction) : 0;
  if (places == 0 || places > 6 || !clock.empty()) return std::nullopt;
  for (; places < 6; ++places) fraction *= 10;
  return seconds * 1'000'000 + static_cast<std::int64_t>(fraction);
}

/// Microseconds since 1970, if every cell is a day or a time with no zone.
auto read_times(const Column& column, py::ssize_t count) {
  return read_cells<std::int64_t>(column, count, [](std::string_view cell) {
    const std::optional<std::int64_t> day = read_day(cell);
    const std::optional<std::int64_t> clock = day ? read_clock(cell.substr(10)) : std::nullopt;
    return day && clock ? std::optional(*day * 86'400'000'000 + *clock) : std::nullopt;
  });
}

}  // namespace

void bind_text(py::module_& module) {
  module.def("cut_rows", &cut_rows, "text"_a, "start"_a, "separator"_a, "width"_a, "lead"_a,
             "kept"_a, "most"_a);
  module.def("factorise", &factorise, "column"_a, "count"_a);
  module.def("read_numbers", &read_numbers, "column"_a, "count"_a, "decimal"_a);
  module.def("read_times", &read_times, "column"_a, "count"_a);
}

}  // namespace quantail::bindings
