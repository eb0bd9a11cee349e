#pragma once

#include <string>

#include "core/descriptor.h"
#include "core/failure.h"

namespace profctl {

// The file of a recording, which all processes of one run append to.
class OutputFile {
 public:
  // Joins the file if it starts with `header`, and replaces it otherwise.
  Outcome open(const std::string& path, const std::string& header);

  // Appends to a file that is open and has its header. False if `fd` is none.
  bool share(int fd);
  int descriptor() const { return _file.get(); }
  void close() { _file = Descriptor(); }

  // A WriteBuffer::Writer whose context is an OutputFile.
  static size_t write(const void** data, size_t length, void* context);

 private:
  Outcome claim(const std::string& path, const std::string& header);
  bool startsWith(const std::string& header) const;
  Outcome writeHeader(const std::string& path, const std::string& header);

  Descriptor _file;
};

}  // namespace profctl
