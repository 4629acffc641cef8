// The least that a QuickFIX order handler does: it answers each order, cancel and replace with one ExecutionReport.
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SessionSettings.h>
#include <quickfix/SocketAcceptor.h>
#include <unistd.h>

#include <iostream>
#include <string>

using namespace FIX;

class Acknowledger : public NullApplication {
  long reports = 0;

  void fromApp(const Message& request, const SessionID& session)
      throw(FieldNotFound, IncorrectDataFormat, IncorrectTagValue, UnsupportedMessageType) override {
    const std::string& type = request.getHeader().getField(FIELD::MsgType);
    const bool cancel = type == MsgType_OrderCancelRequest, order = type == MsgType_NewOrderSingle;
    if (!cancel && !order && type != MsgType_OrderCancelReplaceRequest) throw UnsupportedMessageType();

    Message report;
    report.getHeader().setField(FIELD::MsgType, MsgType_ExecutionReport);
    for (int tag : {FIELD::ClOrdID, FIELD::OrigClOrdID, FIELD::Account, FIELD::Symbol, FIELD::Side, FIELD::OrderQty,
                    FIELD::Price})
      if (request.isSetField(tag)) report.setField(tag, request.getField(tag));
    const std::string number = std::to_string(++reports);
    report.setField(FIELD::OrderID, number);
    report.setField(FIELD::ExecID, number);
    report.setField(ExecType(order ? ExecType_NEW : cancel ? ExecType_CANCELED : ExecType_REPLACED));
    report.setField(OrdStatus(cancel ? OrdStatus_CANCELED : OrdStatus_NEW));
    report.setField(FIELD::LeavesQty, cancel ? "0" : request.getField(FIELD::OrderQty));
    report.setField(FIELD::CumQty, "0");
    report.setField(FIELD::AvgPx, "0");
    Session::sendToTarget(report, session);
  }
};

int main(int, char** arguments) {
  SessionSettings settings(arguments[1]);
  Acknowledger application;
  FileStoreFactory store(settings);
  SocketAcceptor acceptor(application, store, settings);
  acceptor.start();
  std::cout << "ready" << std::endl;
  pause();
}
