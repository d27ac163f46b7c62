// Keeps clang-tidy out of the system headers, where it would spend most of its time on findings
// that it never shows. scripts/lint builds and loads this.
#include <clang/AST/ASTConsumer.h>
#include <clang/AST/ASTContext.h>
#include <clang/Basic/SourceManager.h>
#include <clang/Frontend/CompilerInstance.h>
#include <clang/Frontend/FrontendPluginRegistry.h>

namespace {

bool in_library(const clang::Decl& declared) {
  return declared.getASTContext().getSourceManager().isInSystemHeader(declared.getLocation());
}

class own_code final : public clang::ASTConsumer {
 public:
  // A library's templates keep their bodies, as they may be all that instantiates one of ours.
  bool shouldSkipFunctionBody(clang::Decl* function) override {
    return in_library(*function) && !function->isTemplated();
  }

  void HandleTranslationUnit(clang::ASTContext& unit) override {
    std::vector<clang::Decl*> own;
    for (clang::Decl* each : unit.getTranslationUnitDecl()->decls()) {
      if (!in_library(*each)) own.push_back(each);
    }
    unit.setTraversalScope(own);
  }
};

class before_the_checks final : public clang::PluginASTAction {
 public:
  ActionType getActionType() override { return AddBeforeMainAction; }

  bool ParseArgs(const clang::CompilerInstance& /*compiler*/,
                 const std::vector<std::string>& /*arguments*/) override {
    return true;
  }

  std::unique_ptr<clang::ASTConsumer> CreateASTConsumer(clang::CompilerInstance& compiler,
                                                        llvm::StringRef /*file*/) override {
    compiler.getFrontendOpts().SkipFunctionBodies = true;
    return std::make_unique<own_code>();
  }
};

const clang::FrontendPluginRegistry::Add<before_the_checks> added("own-code", "");

}  // namespace
