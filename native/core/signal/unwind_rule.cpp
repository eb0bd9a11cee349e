// Runs call frame instructions (DWARF 5, section 6.4.2), following only the frame address, rbp and the return address.
#include "core/signal/unwind_rule.h"

namespace profctl {
namespace {

enum Instruction : uint8_t {
  kNop = 0x00,
  kAdvance1 = 0x02,
  kAdvance2 = 0x03,
  kAdvance4 = 0x04,
  kOffsetExtended = 0x05,
  kRestoreExtended = 0x06,
  kUndefined = 0x07,
  kSameValue = 0x08,
  kRegister = 0x09,
  kRememberState = 0x0a,
  kRestoreState = 0x0b,
  kDefineCfa = 0x0c,
  kDefineCfaRegister = 0x0d,
  kDefineCfaOffset = 0x0e,
  kDefineCfaExpression = 0x0f,
  kExpression = 0x10,
  kOffsetExtendedSigned = 0x11,
  kDefineCfaSigned = 0x12,
  kDefineCfaOffsetSigned = 0x13,
  kValueExpression = 0x16,
  kArgumentsSize = 0x2e,
  // These three carry an operand in their low six bits.
  kAdvance = 0x40,
  kOffset = 0x80,
  kRestore = 0xc0,
};

constexpr uint8_t kOpDereference = 0x06;
constexpr uint8_t kOpAddConstant = 0x23;
constexpr uint8_t kOpRegisterPlus = 0x70;
constexpr unsigned kMaxRememberedRows = 8;

struct Row {
  UnwindRule::Kind kind = UnwindRule::kUnsupported;
  UnwindRule::SavedFp savedFp = UnwindRule::kUnchanged;
  bool outermost = false;
  uint64_t baseRegister = 0;
  int64_t offset = 0;
  uint64_t addend = 0;
  int64_t fpOffset = 0;
};

class RowFinder {
 public:
  RowFinder(const FunctionEntry& function, uintptr_t pc) : _function(function), _pc(pc), _location(function.start) {}

  bool run(ByteReader program) {
    while (!program.done() && _location <= _pc) execute(program);
    return !program.failed();
  }

  const Row& row() const { return _row; }

 private:
  void execute(ByteReader& in) {
    const uint8_t code = in.byte();
    const uint8_t operand = code & 0x3f;
    switch (code >= kAdvance ? code & 0xc0 : code) {
      case kNop: break;
      case kAdvance: advance(operand); break;
      case kAdvance1: advance(in.byte()); break;
      case kAdvance2: advance(in.fixed<uint16_t>()); break;
      case kAdvance4: advance(in.fixed<uint32_t>()); break;
      case kOffset: saveAt(operand, scaled(in.uleb())); break;
      case kOffsetExtended:
      case kOffsetExtendedSigned: {
        const uint64_t column = in.uleb();
        saveAt(column, scaled(code == kOffsetExtended ? in.uleb() : in.sleb()));
        break;
      }
      case kRestore: forget(operand); break;
      case kRestoreExtended:
      case kSameValue: forget(in.uleb()); break;
      case kUndefined: _row.outermost |= in.uleb() == kRip; break;
      case kRegister:
        if (in.uleb() == kRip) _row.kind = UnwindRule::kUnsupported;
        in.uleb();
        break;
      case kRememberState:
        if (_depth < kMaxRememberedRows) _remembered[_depth++] = _row;
        else in.fail();
        break;
      case kRestoreState:
        if (_depth > 0) _row = _remembered[--_depth];
        else in.fail();
        break;
      case kDefineCfa:
      case kDefineCfaSigned:
        useRegister(in.uleb());
        _row.offset = code == kDefineCfa ? static_cast<int64_t>(in.uleb()) : scaled(in.sleb());
        break;
      case kDefineCfaRegister: useRegister(in.uleb()); break;
      case kDefineCfaOffset: _row.offset = static_cast<int64_t>(in.uleb()); break;
      case kDefineCfaOffsetSigned: _row.offset = scaled(in.sleb()); break;
      case kDefineCfaExpression: useExpression(in.take(in.uleb())); break;
      case kExpression:
      case kValueExpression: {
        const uint64_t column = in.uleb();
        const ByteReader expression = in.take(in.uleb());
        if (code == kExpression && column == kRbp) saveFpByExpression(expression);
        break;
      }
      case kArgumentsSize: in.uleb(); break;
      default: in.fail();
    }
  }

  void advance(uint64_t delta) { _location += delta * _function.codeAlignment; }

  int64_t scaled(uint64_t factored) const {
    return static_cast<int64_t>(factored * static_cast<uint64_t>(_function.dataAlignment));
  }

  void saveAt(uint64_t column, int64_t offset) {
    if (column != kRbp) return;
    _row.savedFp = UnwindRule::kAtFrameAddress;
    _row.fpOffset = offset;
  }

  void forget(uint64_t column) {
    if (column == kRbp) _row.savedFp = UnwindRule::kUnchanged;
  }

  void useRegister(uint64_t column) {
    _row.kind = UnwindRule::kDirect;
    _row.baseRegister = column;
  }

  // Knows the shapes that compilers, linkers and OpenSSL's assembly use.
  void useExpression(ByteReader expression) {
    useRegister(static_cast<uint8_t>(expression.byte() - kOpRegisterPlus));
    _row.offset = expression.sleb();
    _row.addend = 0;
    if (expression.done()) return;
    const uint8_t operation = expression.byte();
    if (operation == kOpRegisterPlus + kRip) {
      // A PLT stub, which has pushed one word from its twelfth byte on.
      _row.offset = _pc % 16 >= 11 ? 16 : 8;
      return;
    }
    const bool simple = operation == kOpDereference && (expression.done() || expression.byte() == kOpAddConstant);
    if (!expression.done()) _row.addend = expression.uleb();
    _row.kind = simple && expression.done() ? UnwindRule::kIndirect : UnwindRule::kUnsupported;
  }

  void saveFpByExpression(ByteReader expression) {
    if (expression.byte() != kOpRegisterPlus + kRbp) return;
    _row.savedFp = UnwindRule::kAtFp;
    _row.fpOffset = expression.sleb();
  }

  const FunctionEntry& _function;
  uintptr_t _pc;
  uintptr_t _location;
  Row _row;
  Row _remembered[kMaxRememberedRows];
  unsigned _depth = 0;
};

UnwindRule pack(const Row& row) {
  if (row.outermost) return {.kind = UnwindRule::kOutermost};
  const bool fits = row.baseRegister < kRip && row.offset == static_cast<int32_t>(row.offset) &&
                    row.addend <= UINT8_MAX && row.fpOffset == static_cast<int16_t>(row.fpOffset & ~7);
  if (!fits) return {.kind = UnwindRule::kUnsupported};
  return {.offset = static_cast<int32_t>(row.offset),
          .fpOffset = static_cast<int16_t>(row.fpOffset | row.savedFp),
          .addend = static_cast<uint8_t>(row.addend),
          .baseRegister = static_cast<uint8_t>(row.baseRegister),
          .kind = row.kind};
}

}  // namespace

UnwindRule computeRule(const EhFrame& frame, uintptr_t pc) {
  FunctionEntry function;
  if (!findFunction(frame, pc, function)) return {};
  if (function.isSignalFrame) return {.kind = UnwindRule::kSignalFrame};
  RowFinder finder(function, pc);
  if (!finder.run(function.commonProgram) || !finder.run(function.program)) return {.kind = UnwindRule::kUnsupported};
  return pack(finder.row());
}

}  // namespace profctl
